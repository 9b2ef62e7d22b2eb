import { expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { ALL_ISIS_RBRIDGES, hex } from '../datapath/frames.ts';
import { BLUE, podOnEach, sharedLab, wired } from './labs.ts';
import { pingsLostDuring } from './pings.ts';
import { dropCounts, logOf, lostAdjacencies } from './reports.ts';
import { probeOn } from './tracers.ts';

const nodes = ['a', 'b'];
let lab: Lab;
sharedLab({ nodes, links: wired('ab'), pods: podOnEach(nodes) }, [BLUE], (up) => (lab = up));

const STRANGER = '02:00:00:00:ee:ee';
const ownLsp = async () => (await lab.show('a', 'lsdb')).find(({ own }) => own)!.hex;
const patched = (pdu: string, at: number, bytes: string) =>
  pdu.slice(0, 2 * at) + bytes + pdu.slice(2 * at + bytes.length);
const frameOf = (pdu: string, from = lab.uplink('a', 'b').mac, tag = '') =>
  hex(ALL_ISIS_RBRIDGES, from, tag, '22f4', pdu);
const hello = (length: string, tlvs: string) =>
  hex('831b01000f010001 01', STRANGER, '0009', length, '40', STRANGER, '01', tlvs);

/** Node b must keep its database, its neighbour and its traffic while a's end of the cable sends these. */
async function expectNoHarm(work: () => Promise<void>): Promise<void> {
  const [{ topology }, earlier] = [await lab.show('b', 'status'), lostAdjacencies(lab, 'b')];
  expect(await pingsLostDuring(lab, 'blue-1', '10.0.0.2', work)).toEqual([]);
  expect(await lab.show('b', 'status')).toMatchObject({ topology, reachable: 2 });
  expect(await lab.show('b', 'neighbors')).toMatchObject([{ node: 'a', state: 'report' }]);
  expect(lostAdjacencies(lab, 'b')).toEqual(earlier);
  expect(logOf(lab, 'b').filter(({ level }) => level === 'error')).toEqual([]);
}

test.each<[string, (lsp: string) => string]>([
  ['pdu-truncated', (lsp) => frameOf(lsp.slice(0, -8))],
  ['pdu-not-isis', (lsp) => frameOf(patched(lsp, 0, '82'))],
  ['pdu-bad-header-length', (lsp) => frameOf(patched(lsp, 1, '1a'))],
  ['pdu-bad-version', (lsp) => frameOf(patched(lsp, 2, '02'))],
  ['pdu-bad-id-length', (lsp) => frameOf(patched(lsp, 3, '08'))],
  ['pdu-unknown-type', (lsp) => frameOf(patched(lsp, 4, '1f'))],
  ['pdu-bad-length', (lsp) => frameOf(patched(lsp, 8, '0004'))],
  ['pdu-bad-checksum', (lsp) => frameOf(patched(lsp, 20, '7f'))],
  ['pdu-from-stranger', (lsp) => frameOf(lsp, STRANGER)],
  ['vlan-not-enabled', (lsp) => frameOf(lsp, STRANGER, '8100 0063')],
  ['pdu-tlv-overrun', () => frameOf(hello('001f', '01 09 0100'), STRANGER)],
  ['hello-bad-area', () => frameOf(hello('001f', '01 02 0149'), STRANGER)],
  ['hello-incomplete', () => frameOf(hello('001f', '01 02 0100'), STRANGER)],
])('frames refused as %s are counted, and hurt nothing', async (reason, corrupt) => {
  const frame = corrupt(await ownLsp());
  const count = async () => (await dropCounts(lab, 'b'))[reason]!;
  const due = (await count()) + 3;
  await expectNoHarm(async () => {
    const probe = probeOn(lab, 'a', 'up0');
    for (let sent = 0; sent < 3; sent++) probe.send(frame);
    await expect.poll(count).toBe(due);
  });
  expect(await lab.run('b', ['trill', 'show', 'drops'])).toMatch(
    new RegExp(`^control +${reason} +${due} +\\w`, 'm'),
  );
});

test('an LSP cut off at every length is counted each time, and not logged each time', async () => {
  const lsp = await ownLsp();
  const count = async () => (await dropCounts(lab, 'b'))['pdu-truncated']!;
  const [before, logged] = [await count(), logOf(lab, 'b').length];
  await expectNoHarm(async () => {
    const probe = probeOn(lab, 'a', 'up0');
    for (let end = 2; end < lsp.length; end += 2) probe.send(frameOf(lsp.slice(0, end)));
    await expect.poll(count).toBe(before + lsp.length / 2 - 1);
  });
  expect(logOf(lab, 'b').length - logged).toBeLessThanOrEqual(1);
});
