// Three nodes in a ring, with the pods on a. Nodes b and c are on the LAN `office` by access ports, and on `annex`
// by mixed ones. Node a is alone on `yard`. Numbered broadcasts flow throughout, and every test must leave them whole.
import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest';
import type { ServicePortView } from '../../dataplane/agent/views.ts';
import type { Lab } from '../../lab/lab.ts';
import { Broadcasts } from './lan-broadcasts.ts';
import { configure, dataLabel, pod, rbridge, sharedLab, wired } from './labs.ts';

const HOLDING_TIME_MS = 2000;
export const BLUE_VLAN = 100;
export const NICKNAMES = { a: 0x0a0a, b: 0x0b0b, c: 0x0c0c };
const ON_LANS = ['b', 'c'];

/** By VLAN, a node. */
export type Forwarders = Record<10 | 20 | 30, string>;
export const SHARED: Forwarders = { 10: 'b', 20: 'b', 30: 'c' };
export const allBy = (node: string): Forwarders => ({ 10: node, 20: node, 30: node });

const host = (name: string, number: number, vlan?: number) => ({
  name,
  ips: [`10.0.0.${number}/24`, `fd00::${number}/64`],
  ...(vlan && { vlan }),
});

const SPEC = {
  nodes: ['a', 'b', 'c'],
  links: wired('ab', 'bc', 'ca'),
  pods: [
    pod('blue', 1, 'a'),
    pod('green', 2, 'a'),
    pod('red', 3, 'a'),
    { name: 'plain-4', node: 'a', label: 'plain', mac: '02:00:00:00:00:04' },
    { ...pod('blue', 5, 'a'), name: 'quiet-pod', ips: ['10.0.0.5/24'] },
  ],
  lans: [
    {
      name: 'office',
      nodes: ON_LANS,
      hosts: [host('printer', 11), host('plc', 12, 20), host('camera', 13, 30), { name: 'quiet-host' }],
    },
    {
      name: 'annex',
      nodes: ON_LANS,
      hosts: [host('server', 21), host('robot', 22, 20), host('door', 23, 30)],
    },
    { name: 'yard', nodes: ['a'] },
  ],
};

const STATIONS = {
  blue: ['blue-1', 'printer'],
  green: ['green-2', 'plc', 'robot'],
  red: ['red-3', 'camera', 'door'],
  plain: ['plain-4', 'server'],
};

interface Settings {
  readonly office?: Forwarders;
  readonly morePorts?: readonly object[];
  readonly annexDrb?: string;
}

function resources({ office = SHARED, morePorts = [], annexDrb = 'c' }: Settings): object[] {
  const appointment = (name: string, ports: object[], vlans: object[]) => ({
    kind: 'Appointment',
    metadata: { name },
    spec: { ports, vlans, holdingTimeMilliseconds: HOLDING_TIME_MS },
  });
  const ports = (name: string) => ON_LANS.map((node) => ({ node, interface: name }));
  const vlans = (untagged: string, preferred: Forwarders) => [
    { vlan: 10, label: untagged, untagged: true, forwarders: [preferred[10]] },
    { vlan: 20, label: 'green', forwarders: [preferred[20]] },
    { vlan: 30, label: 'red', forwarders: [preferred[30]] },
  ];
  const uplinks = (node: string) => [
    { name: 'up*', helloIntervalSeconds: 1, holdingTimeSeconds: 4 },
    ...(ON_LANS.includes(node) ? [{ name: 'annex', drbPriority: node === annexDrb ? 100 : 64 }] : []),
  ];
  return [
    dataLabel('blue', { vlan: BLUE_VLAN }),
    dataLabel('green', { fgl: 70_000 }),
    dataLabel('red', { vlan: 300 }),
    dataLabel('plain', { fgl: 70_001 }, { subnets: [] }),
    ...Object.entries(NICKNAMES).map(([node, nickname]) =>
      rbridge(node, { nickname, uplinks: uplinks(node) }),
    ),
    appointment('office', [...ports('office'), ...morePorts], vlans('blue', office)),
    appointment('annex', ports('annex'), vlans('plain', SHARED)),
    appointment('yard', [{ node: 'a', interface: 'yard' }], [{ vlan: 10, label: 'blue', untagged: true }]),
  ];
}

/** Make one at the top of a file. Each test starts with the `SHARED` forwarders on both LANs. */
export class LanLab {
  lab!: Lab;
  broadcasts!: Broadcasts;

  constructor() {
    sharedLab(SPEC, resources({}), (lab) => (this.lab = lab));
    beforeAll(async () => {
      for (const name of ['quiet-pod', 'quiet-host'])
        await this.lab.run(name, ['sh', '-c', 'echo 1 >/proc/sys/net/ipv6/conf/eth0/disable_ipv6']);
      this.broadcasts = new Broadcasts(this.lab, STATIONS);
    });
    afterAll(() => this.broadcasts.stop());
    beforeEach(() => this.restore());
    afterEach(() => expect(this.broadcasts.takeFaults()).toEqual([]));
  }

  edit(settings: Settings): void {
    for (const node of this.lab.spec.nodes) configure(this.lab, node, resources(settings));
  }

  async portsOn(node: string, lan: string): Promise<ServicePortView[]> {
    return (await this.lab.show(node, 'appointments')).find(({ name }) => name === lan)?.ports ?? [];
  }

  /** Waits until exactly one port of the given nodes forwards each VLAN, and then for the broadcasts. */
  async forwardedBy(lan: string, wanted: Forwarders, nodes = ON_LANS): Promise<void> {
    const forwarders = async () => {
      const found: Record<number, string> = {};
      for (const node of nodes) {
        for (const { vlan, role } of (await this.portsOn(node, lan)).flatMap(({ vlans }) => vlans))
          if (role === 'forwarding') found[vlan] = found[vlan] ? `${found[vlan]} and ${node}` : node;
      }
      return found;
    };
    await expect.poll(forwarders, { message: `the forwarders of ${lan}` }).toEqual(wanted);
    await this.broadcasts.flow();
  }

  async restore(): Promise<void> {
    this.edit({});
    for (const lan of ['office', 'annex']) await this.forwardedBy(lan, SHARED);
  }
}
