// An entry on an Appointment's port is behind whichever node forwards its VLAN, so that node announces it.
import type { InterfaceAddressSpec } from '../../crds/interface-address.ts';
import type { Resources } from '../../crds/resources.ts';

/**
 * The port ID of a station whose place is left to learning, which follows a takeover at once. What a dead
 * forwarder announced would stand until the fabric had given it up. No port has this ID.
 */
export const LEARNED_PLACE = 0xff;

/** Tells which LAN an entry is on. */
export class Lans {
  /** Equal for two that give the same answers. */
  readonly signature: string;
  private readonly lans;

  constructor(appointments: Resources['appointments']) {
    const lans = [...appointments].map(([name, { ports, vlans }]) => ({
      name,
      ports,
      labels: vlans.map(({ label }) => label),
    }));
    this.signature = JSON.stringify(lans);
    this.lans = lans.map((lan) => ({ ...lan, labels: new Set(lan.labels) }));
  }

  of({ node, port, label }: InterfaceAddressSpec): string | undefined {
    return this.lans.find(
      ({ ports, labels }) =>
        labels.has(label) && ports.some((each) => each.interface === port && (each.node ?? node) === node),
    )?.name;
  }
}
