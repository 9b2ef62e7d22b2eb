import type { DropReason } from '../../../dataplane/bpf/drop-reasons.ts';
import { ALL_RBRIDGES, hex, u16 } from '../../datapath/frames.ts';
import { LAN_MTU } from '../../datapath/lan-bed.ts';
import type { End } from '../../datapath/test-bed.ts';
import { refusalsOfLan } from './admission.ts';
import { branchesOf, LAN_VLANS, PODS, type Label, type Neighbor } from './campus.ts';
import { broken, size, writeNative, type Native } from './reading.ts';

/** A station's frame in its label. `priority` includes the DEI, and both are in their places in a tag. */
export interface Labelled extends Native {
  readonly label: Label;
  readonly priority: number;
}

/** All that the model expects of one frame. */
export class Fate {
  readonly arrivals: [End, string][] = [];
  /** For each counted drop, the reasons that would be right. */
  readonly drops: DropReason[][] = [];
  toAgent = false;
  /** The program leaves the frame to the host, as it came. */
  left = false;
  /** The manual allows more than one outcome, so only the invariants apply. */
  unspecified = false;

  /** Returns whether there was any reason to. */
  drop(...reasons: DropReason[]): boolean {
    if (reasons.length > 0) this.drops.push(reasons);
    return reasons.length > 0;
  }

  deliver(end: End, frame: Labelled): void {
    if (end !== 'lan') return void this.arrivals.push([end, writeNative(frame)]);
    if (this.drop(...refusalsOfLan(frame), ...broken({ too_big_for_lan: size(frame.payload) > LAN_MTU })))
      return;
    const [vlan] = [...LAN_VLANS].find(([, label]) => label === frame.label)!;
    this.arrivals.push([end, writeNative(frame, vlan === 100 ? '' : `8100 ${u16(frame.priority | vlan)}`)]);
  }

  floodHere(frame: Labelled, except?: End): void {
    const ends: End[] = [...PODS.filter(({ label }) => label === frame.label).map(({ end }) => end), 'lan'];
    for (const end of ends) if (end !== except) this.deliver(end, frame);
  }

  /** `trill` begins at the TRILL header. */
  transmit(
    link: Neighbor,
    { label, priority }: Pick<Labelled, 'label' | 'priority'>,
    trill: string,
    to = link.mac,
  ): void {
    if (this.drop(...broken({ not_fgl_safe: label.length > 3 && !link.fglSafe }))) return;
    const tag = link.designatedVlan === 1 ? '' : `8100 ${u16(priority | link.designatedVlan)}`;
    this.arrivals.push([link.end, hex(to, link.own, tag, '22f3', trill)]);
  }

  /** Returns whether the tree has a branch for it. */
  sendOnTree(frame: Pick<Labelled, 'label' | 'priority'>, trill: string, except?: End): boolean {
    const branches = branchesOf(frame.label).filter(({ end }) => end !== except);
    for (const link of branches) this.transmit(link, frame, trill, ALL_RBRIDGES);
    return branches.length > 0;
  }
}
