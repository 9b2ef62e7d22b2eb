import { expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { BROADCAST, hex, OPAQUE } from '../datapath/frames.ts';
import { kernelStations } from './kernel-maps.ts';
import { configure, dataLabel, keys, podOnEach, rbridge, sharedLab, wired } from './labs.ts';
import { dropCounts, logOf } from './reports.ts';
import { probeOn } from './tracers.ts';

const nodes = ['a', 'b'];
const resources = [
  dataLabel('blue', { vlan: 10 }, { sourceCheck: false }),
  rbridge('a', { nickname: 0x0a0a }),
  rbridge('b', { nickname: 0x0b0b }),
];
let lab: Lab;
sharedLab({ nodes, links: wired('ab'), pods: podOnEach(nodes) }, resources, (up) => (lab = up));

const STATION = '02:00:00:00:aa:aa';
const LEARNED = [`vlan 10 ${STATION} behind ${0x0a0a}`];
/** RFC 8383 §2.1, with no nicknames and the one block of VLAN 10. */
const FLUSH = '0009 4000 00 01 000a 000a';
const UNKNOWN = '0123 4000 c0ffee';

/** From the TRILL header on (RFC 7178 §2.1). A lab node's System ID is its first uplink's MAC. */
function packet(from: string, to: string, message: string): string {
  const inner = hex('01:80:c2:00:00:42', lab.uplink(from, to).mac, '8100 0001 8946', message);
  return hex('003f', `0${to}0${to}`, `0${from}0${from}`, inner);
}

const frame = (from: string, to: string, message: string) =>
  hex(lab.uplink(to, from).mac, lab.uplink(from, to).mac, '22f3', packet(from, to, message));
/** Other than BFD. */
const channelFrames = (probe) =>
  probe.received().filter((each) => /^.{24}22f3.{44}8946(?!000[23])/.test(each));
const learned = () => kernelStations(lab, 'b', 'learned');

async function teach(): Promise<void> {
  probeOn(lab, 'blue-1').send(hex(BROADCAST, STATION, OPAQUE));
  await expect.poll(learned).toEqual(LEARNED);
}

test("each node's LSP advertises the Channel protocols that it implements", async () => {
  for (const node of nodes) {
    const lsp = (await lab.show('a', 'lsdb')).find(
      (each) => each.node === node && each.id.endsWith('.00-00'),
    );
    const text = await lab.run('a', ['trill', 'decode', '--as', 'isis', lsp!.hex]);
    expect(text).toMatch(/channels +0x001,? 0x002,? 0x003,? 0x004,? 0x006,? 0x009,? 0xff8$/m);
  }
});

test('an unknown protocol is answered with error 5, which quotes the packet, and its sender logs that', async () => {
  const probe = probeOn(lab, 'a', 'up0');
  probe.send(frame('a', 'b', UNKNOWN));
  const error = frame('b', 'a', hex('0001 c005', packet('a', 'b', UNKNOWN)));
  await expect.poll(() => channelFrames(probe)).toEqual([error]);
  await expect
    .poll(() => logOf(lab, 'a').filter(({ kind }) => kind === 'channel-error'))
    .toMatchObject([{ from: 0x0b0b, meaning: 'reserved or unimplemented protocol' }]);
});

test('an unknown protocol that asks for silence is counted, and not answered', async () => {
  const probe = probeOn(lab, 'a', 'up0');
  const count = async () => (await dropCounts(lab, 'b'))['channel-unknown-protocol']!;
  const before = await count();
  probe.send(frame('a', 'b', '0123 c000 c0ffee'));
  await expect.poll(count).toBe(before + 1);
  expect(channelFrames(probe)).toEqual([]);
});

test('without keys, an unsigned flush is obeyed', async () => {
  await teach();
  probeOn(lab, 'a', 'up0').send(frame('a', 'b', FLUSH));
  await expect.poll(learned).toEqual([]);
});

test('with keys, unsigned messages are counted, not answered and change nothing, and a signed flush is obeyed', async () => {
  for (const node of nodes)
    configure(lab, node, [...resources, keys(1, { 1: 'a secret for this test alone' })]);
  for (const node of nodes) await expect.poll(() => lab.show(node, 'status')).toMatchObject({ activeKey: 1 });
  await lab.converge();
  await teach();

  const probe = probeOn(lab, 'a', 'up0');
  for (const message of [FLUSH, UNKNOWN]) probe.send(frame('a', 'b', message));
  await expect.poll(() => dropCounts(lab, 'b')).toMatchObject({ 'channel-unauthenticated': 2 });
  await lab.converge();
  expect(learned()).toEqual(LEARNED);
  expect(channelFrames(probe)).toEqual([]);

  await lab.run('a', ['trill', 'flush', '--label', 'blue']);
  await expect.poll(learned).toEqual([]);
});
