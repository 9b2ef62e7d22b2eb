import { APPOINTMENTS } from '../../crds/client/kinds.ts';
import type { Context } from '../context.ts';
import { liveAgents } from '../labels/servers.ts';
import { publish } from '../report.ts';
import type { View } from '../view.ts';
import { appointmentReport, type Campus } from './resolve.ts';

export async function reconcileAppointment(context: Context, view: View, name: string): Promise<void> {
  const appointment = view.appointments.items.get(name);
  if (!appointment) return;
  const campus: Campus = {
    nodes: view.nodes.items,
    labelState: (label) => view.network(label)?.state,
    appointments: [...view.appointments.items.values()],
    agents: new Map(
      [...liveAgents(view.nodes.items, view.rbridges.items)].map(([node, { lans }]) => [node, lans]),
    ),
  };
  // The label's verdict is on its way, and will bring this back.
  if (appointment.spec.vlans.some(({ label }) => campus.labelState(label) === 'unjudged')) return;
  await publish(context, APPOINTMENTS, appointment, appointmentReport(appointment, campus));
}
