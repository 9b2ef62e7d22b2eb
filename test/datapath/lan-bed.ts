// The test bed, with two access ports.
//
//   lan (port 4):    untagged VLAN 100 is label VLAN 10, VLAN 200 is VLAN 20, VLAN 300 is FGL 0x00a.00a
//   lanToo (port 5): VLAN 110 is label VLAN 10, on standby unless a test says otherwise
import type { NativePort, VlanRole } from '../../dataplane/rbridge/forwarder/service.ts';
import type { Mac, PortId } from '../../dataplane/wire/ids.ts';
import { fglLabel, vlanLabel } from '../../dataplane/wire/label.ts';
import { Probe } from './probe.ts';
import type { Rig } from './rig.ts';
import { TestBed } from './test-bed.ts';

export const LAN = 4 as PortId;
export const LAN_TOO = 5 as PortId;
export const LAN_MTU = 1500;
/** The MAC of this node's interface on the first LAN. */
export const NIC = '02:00:00:00:0a:04' as Mac;
export const PRINTER = '02:cc:00:00:00:01' as Mac;
export const SCANNER = '02:cc:00:00:00:02' as Mac;

export function lanPort(role: VlanRole, id = LAN): NativePort {
  const labels = [vlanLabel(10), vlanLabel(20), fglLabel(0x00a00a)];
  return {
    id,
    untaggedVlan: 100,
    vlans: new Map(labels.map((label, at) => [100 * (at + 1), { label, role }])),
  };
}

export class LanBed extends TestBed {
  constructor(rig: Rig) {
    super(rig);
    this.node.cable('lan', NIC, this.outside, 'lan', PRINTER, LAN_MTU);
    this.node.cable('lanToo', '02:00:00:00:0a:05', this.outside, 'lanToo', '02:cc:00:00:00:09', LAN_MTU);
    for (const name of ['lan', 'lanToo'] as const) this.probes[name] = rig.own(new Probe(this.outside, name));
  }

  /** Starts afresh, with the first LAN forwarded. */
  resetLans(): void {
    this.reset('lan', 'lanToo');
    this.serve('forwarding');
  }

  serve(role: VlanRole, roleToo: VlanRole = 'standby'): void {
    const { datapath } = this.node;
    const vlans = new Map([[110, { label: vlanLabel(10), role: roleToo }]]);
    datapath.setNativePorts([lanPort(role), { id: LAN_TOO, untaggedVlan: 1, vlans }]);
    for (const port of [LAN, LAN_TOO]) datapath.permit(port, performance.now() + 600_000);
  }
}
