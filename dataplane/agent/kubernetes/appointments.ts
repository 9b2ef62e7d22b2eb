import { isDeepStrictEqual } from 'node:util';
import { type Appointment, appointmentSpec } from '../../../crds/appointment.ts';
import type { Client } from '../../../crds/client/client.ts';
import { APPOINTMENTS } from '../../../crds/client/kinds.ts';
import { Mirror } from '../../../crds/client/mirror.ts';
import { ACCEPTED, holds } from '../../../crds/conditions.ts';
import { readSpec } from '../../../crds/object.ts';
import type { AppointmentObject } from '../../../crds/status.ts';

export interface NamedAppointment extends Appointment {
  readonly name: string;
  readonly uid: string;
}

interface Seen {
  readonly uid: string;
  readonly created: string;
  /** Undefined unless the operator has accepted the spec as it now stands. */
  readonly accepted: Appointment | undefined;
}

/** The cluster's Appointments that are in force, the oldest first. */
export class Appointments {
  readonly mirror: Mirror<AppointmentObject, Seen>;

  constructor(
    client: Client,
    public inForce: readonly NamedAppointment[],
    changed: () => void,
  ) {
    this.mirror = new Mirror(client.of(APPOINTMENTS), {
      project: (object) => {
        const { uid, creationTimestamp: created } = object.metadata;
        return { uid, created, accepted: accepted(object) };
      },
      // Most changes are to who forwards.
      onChange: (_, after, before) => {
        if (!isDeepStrictEqual(after, before)) changed();
      },
      onList: changed,
    });
  }

  /** An edit that is refused, or not yet judged, leaves the LAN bridged as it was. */
  refresh(): void {
    if (!this.mirror.synced) return;
    const before = new Map(this.inForce.map((appointment) => [appointment.uid, appointment]));
    this.inForce = [...this.mirror.items]
      .sort(([a, first], [b, second]) => first.created.localeCompare(second.created) || (a < b ? -1 : 1))
      .flatMap(([name, { uid, accepted: spec }]) =>
        spec ? { ...spec, name, uid } : (before.get(uid) ?? []),
      );
  }
}

function accepted(object: AppointmentObject): Appointment | undefined {
  const { ports, observedGeneration } = object.status ?? {};
  if (!ports || !holds(object, ACCEPTED) || observedGeneration !== object.metadata.generation)
    return undefined;
  const read = readSpec(appointmentSpec, object.spec);
  return read.ok ? { ...read.spec, ports } : undefined;
}
