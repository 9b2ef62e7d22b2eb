import type { Resources } from '../../crds/resources.ts';
import type { NativePort } from '../rbridge/forwarder/service.ts';
import type { StationPort } from '../rbridge/multicast/snooped-port.ts';
import { Snooper, type SnooperHost } from '../rbridge/multicast/snooper.ts';
import type { PortId } from '../wire/ids.ts';
import type { Datapath } from './datapath/datapath.ts';
import type { LocalStation } from './directory-wishes.ts';
import type { Driver } from './driver.ts';
import type { Failures } from './failures.ts';

const LOSS_POLL_MS = 250;
const TASK = 'multicast groups';

/** Ties the snooper to this node's pods, its LANs and its kernel. */
export class NodeMulticast {
  readonly snooper: Snooper;
  private readonly lossPoll: NodeJS.Timeout;

  constructor(
    private readonly driver: Driver,
    { snooping }: Datapath,
    failures: Failures,
  ) {
    const host: SnooperHost = {
      send: (port, frame) => snooping.send(port, frame),
      filter: (port, filter) => failures.attempt(TASK, () => snooping.setFilter(port, filter)),
      advertise: (listeners) => driver.rbridge.setListeners(listeners),
    };
    const snooper = (this.snooper = new Snooper(driver.rbridge.clock, host, snooping.filters()));
    snooping.onMessage = (port, frame) => driver.run(() => snooper.receive(port, frame));
    this.lossPoll = setInterval(() => {
      failures.attempt('lost reports', () => {
        for (const port of snooping.takeLost()) driver.run(() => snooper.lost(port));
      });
    }, LOSS_POLL_MS);
  }

  update(
    { labels }: Resources,
    pods: readonly LocalStation[],
    lans: readonly NativePort[],
    ifindexOf: (port: PortId) => number | undefined,
  ): void {
    const flooding = new Set(
      [...labels.values()].flatMap(({ id, multicastSnooping }) => (multicastSnooping ? [] : id)),
    );
    const ports: StationPort[] = [];
    for (const { ifindex, labelId: label } of pods) {
      if (ifindex !== undefined && label !== undefined)
        ports.push({ kind: 'pod', ifindex, label, role: 'forwarding', snooping: !flooding.has(label) });
    }
    for (const { id, vlans } of lans) {
      const ifindex = ifindexOf(id);
      if (ifindex === undefined) continue;
      for (const { label, role } of vlans.values())
        ports.push({ kind: 'lan', ifindex, label, role, snooping: !flooding.has(label) });
    }
    this.driver.run(() => this.snooper.setPorts(ports));
  }

  close(): void {
    clearInterval(this.lossPoll);
  }
}
