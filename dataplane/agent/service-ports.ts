// From Appointments to the end-station service that this node's interfaces are to offer.
import { type Appointment, DEFAULT_UNTAGGED_VLAN, portsOn } from '../../crds/appointment.ts';
import type { Resources } from '../../crds/resources.ts';
import type { ServiceConfig } from '../rbridge/forwarder/service.ts';

export interface WantedService extends Omit<ServiceConfig, 'access'> {
  /** Undefined leaves it to whether the interface is an uplink. */
  readonly access: boolean | undefined;
}

export interface LanProblem {
  /** The name of the Appointment. */
  readonly lan: string;
  readonly problem: string;
}

export interface WantedServices {
  readonly byInterface: ReadonlyMap<string, WantedService>;
  readonly problems: readonly LanProblem[];
}

export function wantedServices(node: string, { appointments, labels }: Resources): WantedServices {
  const byInterface = new Map<string, WantedService>();
  const problems: LanProblem[] = [];
  for (const [lan, appointment] of appointments) {
    const ports = portsOn(node, appointment);
    if (ports.length === 0) continue;
    const report = (problem: string): void => void problems.push({ lan, problem });
    const service = serviceOf(lan, appointment, labels);
    const lacking = appointment.vlans.find(({ label }) => !labels.has(label));
    if (lacking)
      report(`VLAN ${lacking.vlan} is not bridged, since label "${lacking.label}" is not in force`);
    for (const { interface: name, access } of service.vlans.length > 0 ? ports : []) {
      const holder = byInterface.get(name)?.lan;
      if (holder) report(`${name} is already in Appointment "${holder}": put all of a LAN's VLANs in one`);
      else byInterface.set(name, { ...service, access });
    }
  }
  return { byInterface, problems };
}

function serviceOf(
  lan: string,
  appointment: Appointment,
  labels: Resources['labels'],
): Omit<ServiceConfig, 'access'> {
  const { vlans, rootChangeInhibitionSeconds, shutdownRepeat, mismatchAlertSeconds } = appointment;
  return {
    lan,
    vlans: vlans
      .flatMap(({ vlan, label: name, forwarders }) => {
        const label = labels.get(name)?.id;
        return label === undefined ? [] : { vlan, label, forwarders };
      })
      .sort((a, b) => a.vlan - b.vlan),
    untaggedVlan: vlans.find(({ untagged }) => untagged)?.vlan ?? DEFAULT_UNTAGGED_VLAN,
    holdingTime: appointment.holdingTimeMilliseconds,
    rootChangeInhibitionSeconds,
    helloReduction: appointment.helloReduction,
    shutdownRepeat,
    shutdownDelay: appointment.shutdownDelayMilliseconds,
    mismatchAlertSeconds,
  };
}
