import { expect, test } from 'vitest';
import type { PAGES } from '../../cmd/show/pages.ts';
import type { Lab } from '../../lab/lab.ts';
import { BROADCAST, hex, OPAQUE } from '../datapath/frames.ts';
import { BLUE, podOnEach, rbridge, sharedLab, wired } from './labs.ts';
import { answers } from './pings.ts';
import { probeOn } from './tracers.ts';

const nodes = ['a', 'b', 'c'];
let lab: Lab;
sharedLab(
  { nodes, links: wired('ab', 'bc'), pods: podOnEach(nodes) },
  [
    BLUE,
    rbridge('a', { nickname: 0x0a0a }),
    rbridge('b', { nickname: 0x0b0b, treeRootPriority: 0xf000, trees: { compute: 1 } }),
    rbridge('c', { nickname: 0x0c0c }),
  ],
  (up) => (lab = up),
);

const including = (...rows: object[]) =>
  expect.arrayContaining(rows.map((row) => expect.objectContaining(row)));
const viaB = [{ port: 'up0', mac: '02:1a:00:02:00:00', node: 'b' }];

/** What node a must show, and lines of its text with the spaces squeezed. */
const VIEWS = {
  status: {
    json: expect.objectContaining({
      node: 'a',
      systemId: '021a.0001.0000',
      nickname: 0x0a0a,
      ready: true,
      reachable: 3,
      fabricMtu: 1500,
      ports: including({ name: 'up0', state: 'not-drb', adjacencies: 1 }),
      labels: [expect.objectContaining({ name: 'blue', id: 'vlan 10', podMtu: 1476, attachments: 1 })],
      problems: [],
    }),
    text: [
      /^Identity 021a.0001.0000, nickname 0x0a0a$/,
      /^Fabric 3 RBridges, MTU 1500$/,
      /^up0 not-drb 02:1a:00:01:00:00 1500 2000 1 1$/,
      /^blue vlan 10 1476 1( |$)/,
      /^No problems.$/,
    ],
  },
  neighbors: {
    json: [expect.objectContaining({ ...viaB[0], nickname: 0x0b0b, state: 'report', drb: true, mtu: 1500 })],
    text: [/^up0 b 0x0b0b 021a.0002.0000 02:1a:00:02:00:00 report, DRB 1500 \d s$/],
  },
  lsdb: {
    json: including(
      ...nodes.map((node, at) => ({ id: `021a.000${at + 1}.0000.00-00`, node, own: node === 'a' })),
    ),
    text: [/^021a.0001.0000.00-00 a \(this node\) \d+ 0x\w{4} \d+ s \d+$/, /^021a.0003.0000.00-00 c \d/],
  },
  routes: {
    json: including(
      { node: 'b', nickname: 0x0b0b, cost: 2000, nextHops: viaB },
      { node: 'c', nickname: 0x0c0c, cost: 4000, nextHops: viaB },
    ),
    text: [/^b 0x0b0b 2000 b on up0$/, /^c 0x0c0c 4000 b on up0$/],
  },
  trees: {
    json: [
      {
        number: 1,
        root: 0x0b0b,
        rootNode: 'b',
        ingress: true,
        branches: [
          { port: 'up0', neighbor: '021a.0002.0000.00', node: 'b', towardRoot: true, labels: ['vlan 10'] },
        ],
      },
    ],
    text: [/^Tree 1, rooted at b \(0x0b0b\), used by this node$/, /^ up0 b root vlan 10$/],
  },
  stations: {
    json: including(
      { labelName: 'blue', mac: '02:00:00:00:00:01', source: 'attached', node: 'a' },
      { labelName: 'blue', mac: '02:00:00:00:00:03', source: 'learned', node: 'c', nickname: 0x0c0c },
    ),
    text: [/^blue 02:00:00:00:00:01 attached trl\w{12} -$/, /^blue 02:00:00:00:00:03 learned c \d+ s$/],
  },
  drops: {
    json: including(
      { plane: 'data', reason: 'forged_mac', count: 1 },
      { plane: 'control', reason: 'auth-missing', count: 0 },
    ),
    text: [/^data forged_mac 1 A pod used a source MAC that is not its own.$/],
  },
} satisfies Record<keyof typeof PAGES, object>;

test.each(Object.entries(VIEWS))(
  'trill show %s tells the same in text and JSON',
  async (view, { json, text }) => {
    if (view === 'stations') expect(await answers(lab, 'blue-1', '10.0.0.3')).toBe(true);
    if (view === 'drops') probeOn(lab, 'blue-1').send(hex(BROADCAST, '02000000eeee', OPAQUE));

    expect(JSON.parse(await lab.run('a', ['trill', 'show', view, '-o', 'json']))).toEqual(json);
    const lines = (await lab.run('a', ['trill', 'show', view])).replace(/ +/g, ' ').split('\n');
    expect(lines).toEqual(expect.arrayContaining(text.map((line) => expect.stringMatching(line))));
  },
);

test('trill show exits 1 and says what to do when the agent is down', async () => {
  await lab.stopAgent('c');
  expect(await lab.exec('c', ['trill', 'show', 'status'])).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining(`no agent listens on ${lab.node('c').socket}: start \`trill agent\``),
  });
});
