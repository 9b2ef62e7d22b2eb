import { describe, expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { ALL_ISIS_RBRIDGES } from '../datapath/frames.ts';
import { under } from '../wire/capture-files.ts';
import { capture, dissect, expectEvery, expectLast } from './capture.ts';
import { BLUE, keys, pod, rbridge, sharedLab, wired } from './labs.ts';

const [A, B, C, D] = [1, 2, 3, 4].map((node) => `021a.000${node}.0000`);
const LAN = { name: 'up0', helloIntervalSeconds: 1, holdingTimeSeconds: 8 };
const CABLE = {
  pointToPoint: true,
  designatedVlan: 7,
  cost: 500,
  helloIntervalSeconds: 1,
  holdingTimeSeconds: 11,
};
const resources = [
  BLUE,
  rbridge('a', { nickname: 0x0a0a, uplinks: [LAN] }),
  rbridge('b', { nickname: 0x0b0b, uplinks: [LAN] }),
  rbridge('c', {
    nickname: 0x0c0c,
    treeRootPriority: 0xf000,
    uplinks: [
      { ...LAN, drbPriority: 100 },
      { name: 'up1', ...CABLE },
    ],
  }),
  rbridge('d', { nickname: 0x0d0d, uplinks: [{ name: 'up0', ...CABLE }] }),
];
const digits = (value: number, count: number) => `0x${value.toString(16).padStart(count, '0')}`;

// Node c is the DRB of a LAN with a and b, and has a point-to-point cable to d on VLAN 7.
describe.each([
  { title: 'without keys', secrets: [], keyId: '' },
  { title: 'with a key', secrets: [keys(258, { 258: 'sixteen bytes or more' })], keyId: '258' },
])('$title, tshark reads', ({ secrets, keyId }) => {
  let lab: Lab;
  sharedLab(
    { nodes: ['a', 'b', 'c', 'd'], links: wired('abc', 'cd'), pods: [pod('blue', 1, 'c')] },
    [...resources, ...secrets],
    (up) => (lab = up),
  );

  const COMMON = { 'eth.dst': ALL_ISIS_RBRIDGES, 'isis.max_area_adr': '1', 'isis.clv.key_id': keyId };
  const ON_LAN = { ...COMMON, 'eth.src': '02:1a:00:03:00:00', 'eth.type': '0x22f4' };
  const ON_CABLE = { ...COMMON, 'eth.src': '02:1a:00:03:00:01', 'vlan.id': '7', 'vlan.etype': '0x22f4' };
  const HELLO = under('isis.hello', {
    circuit_type: '0x01',
    source_id: C,
    area_address: '0100',
    'clv_nlpid.nlpid': '0xc0',
    'trill.maximum_version': '0',
    ...under('vlan_flags', { nickname: '0x0c0c', af: '0', ac: '0', vm: '0', by: '0', tr: '1' }),
  });
  const fromC = (type: number) => `isis.type == ${type} && eth.src[0:4] == 02:1a:00:03`;

  /** A neighbour that restarts has to be sent the whole database. Then c is given time for a Hello and a CSNP. */
  async function captureRestart(neighbor: string, link: string): Promise<string> {
    await lab.stopAgent(neighbor);
    const finish = await capture(lab, 'c', link);
    await lab.startAgent(neighbor);
    const port = link === 'up0' ? ON_LAN : ON_CABLE;
    for (const type of [link === 'up0' ? 15 : 17, 24]) {
      const filter = `ether src ${port['eth.src']} and ether proto 0x22f4 and ether[18] = ${type}`;
      const tagged = `ether src ${port['eth.src']} and ether[16:2] = 0x22f4 and ether[22] = ${type}`;
      await lab.run('c', ['tcpdump', '--immediate-mode', '-c1', '-i', link, `(${filter}) or (${tagged})`]);
    }
    const file = await finish();
    expect(dissect(file, '_ws.malformed', ['frame.number', '_ws.col.Info'])).toEqual([]);
    return file;
  }

  async function expectDatabaseIn(file: string, port: object): Promise<void> {
    const lsps = await lab.show('c', 'lsdb');
    const header = (id: string) => {
      const { sequence, checksum, bytes } = lsps.find((lsp) => lsp.id === id)!;
      return {
        sequence_number: digits(sequence, 8),
        checksum: digits(checksum, 4),
        'checksum.status': '1',
        pdu_length: String(bytes),
        is_type: '1',
        overload: '0',
      };
    };
    expectLast(file, `${fromC(18)} && isis.lsp.lsp_id == ${C}.00-00`, {
      ...port,
      ...under('isis.lsp', {
        ...header(`${C}.00-00`),
        hostname: 'c',
        area_address: '0100',
        originating_lsp_buffer_size: '1470',
      }),
      ...under('isis.lsp.rt_capable', {
        ...under('nickname', { nickname: '0x0c0c', nickname_priority: '192', tree_root_priority: '61440' }),
        ...under('trees', {
          nof_trees_to_compute: '2',
          maximum_nof_trees_to_compute: '16',
          nof_trees_to_use: '0',
        }),
        ...under('interested_vlans', {
          vlan_start_id: '10',
          vlan_end_id: '10',
          multicast_ipv4: '0',
          multicast_ipv6: '0',
        }),
        ...under('trill', { maximum_version: '0', fgl_safe: '1' }),
      }),
    });
    const linksOf = (id: string) => {
      const fields = ['is_neighbor_id', 'metric'].map((field) => `isis.lsp.ext_is_reachability.${field}`);
      const last = dissect(file, `isis.lsp.lsp_id == ${id}`, fields).at(-1) ?? {};
      const [neighbors = [], metrics = []] = Object.values(last).map((list) => list.split(','));
      return Object.fromEntries(neighbors.map((neighbor, at) => [neighbor, Number(metrics[at])]));
    };
    expect(linksOf(`${C}.00-00`)).toEqual({ [`${C}.01`]: 2000, [`${D}.00`]: 500 });

    expectLast(file, `${fromC(18)} && isis.lsp.lsp_id == ${C}.01-00`, {
      ...port,
      ...under('isis.lsp', { ...header(`${C}.01-00`), hostname: '' }),
    });
    expect(linksOf(`${C}.01-00`)).toEqual({ [`${A}.00`]: 0, [`${B}.00`]: 0, [`${C}.00`]: 0 });

    expectLast(file, fromC(24), {
      ...port,
      ...under('isis.csnp', {
        source_id: C,
        start_lsp_id: '0000.0000.0000.00-00',
        end_lsp_id: 'ffff.ffff.ffff.ff-ff',
        lsp_id: lsps.map(({ id }) => id).join(),
        lsp_seq_num: lsps.map(({ sequence }) => digits(sequence, 8)).join(),
        lsp_checksum: lsps.map(({ checksum }) => digits(checksum, 4)).join(),
      }),
    });
  }

  test("a LAN's Hellos, LSPs and CSNPs as the agent means them", async () => {
    const file = await captureRestart('a', 'up0');
    expectLast(file, fromC(15), {
      ...ON_LAN,
      ...HELLO,
      ...under('isis.hello', {
        holding_timer: '8',
        priority: '100',
        lan_id: `${C}.01`,
        ...under('vlan_flags', { port_id: '1', outer_vlan: '1', designated_vlan: '1' }),
        ...under('trill_neighbor', { sf: '1', lf: '1', ff: '0,0', mtu: '1500,1500', snpa: `${A},${B}` }),
      }),
    });
    await expectDatabaseIn(file, ON_LAN);
  });

  test("a cable's Hellos, LSPs, CSNPs and PSNPs as the agent means them", async () => {
    const file = await captureRestart('d', 'up1');
    expectLast(file, fromC(17), {
      ...ON_CABLE,
      ...HELLO,
      ...under('isis.hello', {
        holding_timer: '11',
        adjacency_state: '0',
        extended_local_circuit_id: '0x00000002',
        neighbor_systemid: D,
        neighbor_extended_local_circuit_id: '0x00000001',
        ...under('vlan_flags', { port_id: '2', outer_vlan: '7', designated_vlan: '7' }),
      }),
    });
    await expectDatabaseIn(file, ON_CABLE);

    // tshark files a PSNP's entries under isis.csnp.
    const { id, sequence, checksum } = (await lab.show('d', 'lsdb')).find(({ own }) => own)!;
    expectEvery(file, fromC(26), { ...ON_CABLE, 'isis.psnp.source_id': C });
    expectLast(
      file,
      fromC(26),
      under('isis.csnp', { lsp_id: id, lsp_seq_num: digits(sequence, 8), lsp_checksum: digits(checksum, 4) }),
    );

    const decoded = JSON.parse(await lab.run('c', ['trill', 'decode', file, '-o', 'json']));
    const TYPES: Record<string, string> = { 'p2p-hello': '17', lsp: '18', csnp: '24', psnp: '26' };
    const ours = decoded.flatMap(
      ({ number, isis }: { number: number; isis?: { kind: string; id?: string; scope?: number } }) =>
        isis && !isis.scope && TYPES[isis.kind] ? [[String(number), TYPES[isis.kind], isis.id ?? '']] : [],
    );
    const theirs = dissect(file, 'isis.type in {17, 18, 24, 26}', [
      'frame.number',
      'isis.type',
      'isis.lsp.lsp_id',
    ]);
    expect(ours).toEqual(theirs.map((row) => Object.values(row)));
  });
});
