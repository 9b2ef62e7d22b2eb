import type { Lab } from '../lab.ts';
import { ipBatch, runTool } from '../tools.ts';

export const LINK_MTU = 1500;

/** The cable between a contender's two nodes. */
export interface LinkProfile {
  readonly name: string;
  readonly offloads: boolean;
  /** Changes the cable once it is laid. Each node's uplink is still `up0` afterwards. */
  refit?(lab: Lab): Promise<void>;
}

export const VETH: LinkProfile = { name: 'veth', offloads: true };
export const WIRE: LinkProfile = { name: 'wire', offloads: false };

/** A NIC has a queue, where a burst waits. A veth has none, and with XDP drops what its ring cannot take. */
export const QUEUED_WIRE: LinkProfile = {
  name: 'wire with a queue',
  offloads: false,
  async refit(lab) {
    for (const node of lab.spec.nodes)
      await runTool('tc', [
        '-netns',
        lab.node(node).namespace,
        ...'qdisc add dev up0 root pfifo_fast'.split(' '),
      ]);
  },
};

/** Like a NIC, a macvlan is no veth. So TRILL crosses the finisher, while the others keep their offloads. */
export const NON_VETH: LinkProfile = {
  name: 'non-veth',
  offloads: true,
  async refit(lab) {
    for (const node of lab.spec.nodes) {
      await ipBatch(lab.node(node).namespace, [
        'link set dev up0 down',
        'link set dev up0 name cable',
        'link set dev cable up',
        'link add name up0 link cable type macvlan mode passthru',
        'link set dev up0 up',
      ]);
    }
  },
};
