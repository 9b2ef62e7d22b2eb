// Removes tc filters and qdiscs of any kind, which libbpf cannot.
import { u32 } from './message.ts';
import type { RouteSocket } from './socket.ts';

const RTM_DELQDISC = 37;
const RTM_DELTFILTER = 45;
const TC_H_INGRESS = 0xffff_fff1;
const INGRESS_FILTERS = 0xffff_fff2;

/** Whether it is clsact or `ingress`, and with its filters. */
export function deleteIngressQdisc(socket: RouteSocket, index: number): void {
  const action = `delete the ingress qdisc of link ${index}`;
  socket.request({ action, type: RTM_DELQDISC, parts: [0, index, 0, TC_H_INGRESS, 0].map(u32) });
}

/** The ingress filters of one priority. */
export function deleteFilters(socket: RouteSocket, index: number, priority: number): void {
  const action = `delete the ingress filters of link ${index} at priority ${priority}`;
  socket.request({
    action,
    type: RTM_DELTFILTER,
    parts: [0, index, 0, INGRESS_FILTERS, priority << 16].map(u32),
  });
}
