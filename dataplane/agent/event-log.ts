import type { Logger } from 'pino';
import { conflictSentence } from '../rbridge/directory/conflicts.ts';
import type { ProtocolEvent } from '../rbridge/environment.ts';
import { REFUSALS, type Refusal } from '../rbridge/refusals.ts';
import { formatRuns } from '../wire/tlv/bitmap.ts';

const ROLES = {
  forwarding: 'forwarding VLANs',
  inhibited: 'appointed for VLANs, and inhibited',
  standby: 'no longer appointed for VLANs',
};

const PRESENCES = {
  present: "a neighbour's agent is back",
  starting: 'a neighbour is starting',
  restarting: "a neighbour's agent is restarting, and the adjacency is kept",
  stopping: "a neighbour's agent is stopping, and the adjacency is kept",
  silent: "a neighbour's Hellos have stopped, and the adjacency is kept while its kernel answers",
  remembered: 'a neighbour is known from before the restart',
};
/** These are normal in the moments before an adjacency or a session is up. */
const EXPECTED: readonly Refusal[] = ['pdu-from-stranger', 'bfd-no-session'];

export function logEvent(log: Logger, event: ProtocolEvent): void {
  switch (event.kind) {
    case 'port':
      return log[event.state === 'mtu-too-small' || event.state === 'suspended' ? 'warn' : 'info'](
        event,
        `port is ${event.state}`,
      );
    case 'adjacency':
      if (event.cause === 'failed the MTU test')
        return log.warn(event, 'link failed the MTU test and is not used');
      if (event.to === 'report')
        return log.info(event, event.from === 'report' ? 'link MTU changed' : 'adjacency up');
      return event.from === 'report'
        ? log.warn(event, 'adjacency down')
        : log.debug(event, 'adjacency changed');
    case 'presence':
      return log.info(event, PRESENCES[event.presence]);
    case 'damped':
      return log.warn(event, 'a link keeps failing, and is avoided for a while');
    case 'nickname':
      return event.lostTo
        ? log.warn(event, 'nickname lost in a collision')
        : log.info(event, 'nickname acquired');
    case 'contested-lsp':
      return log.error(event, 'another RBridge has the same System ID');
    case 'conflict':
      return log.warn(event, conflictSentence(event));
    case 'flush':
      return log.info(event, 'address flush received');
    case 'channel-error':
      return log.warn(event, 'another RBridge could not use a Channel message');
    case 'forwarder':
      return log.info({ ...event, vlans: formatRuns(event.vlans) }, `port is ${ROLES[event.role]}`);
    case 'root-bridge':
      return log.info(event, "the LAN's spanning tree has a new root");
    case 'vlan-mapping':
      return log.warn(event, 'something in the LAN maps one VLAN to another');
    case 'mapping-mismatch':
      return log.warn(event, 'a neighbour on the LAN bridges a VLAN to another label');
    case 'port-shutdown':
      return log.info(event, 'a neighbour has shut its port down');
    case 'refused':
      return log[EXPECTED.includes(event.reason) ? 'debug' : 'warn'](event, REFUSALS[event.reason]);
  }
}
