import { expect, it } from 'vitest';
import type { AppointmentObject, LanReport } from '../../crds/status.ts';
import { appointmentReport } from '../../operator/appointments/resolve.ts';
import { meta } from './objects.ts';

const nodes = new Map(
  Object.entries({ c: 'edge', b: 'edge', a: 'core' }).map(([name, role]) => [
    name,
    { ready: true, labels: { role }, ips: [] },
  ]),
);
const on = (node: string) => ({ node, interface: 'lan' });
const selecting = (role: string) => ({ nodeSelector: { matchLabels: { role } }, interface: 'lan' });

const IDLE: LanReport = {
  appointment: 'office',
  listening: false,
  neighbors: [],
  forwarding: [],
  inhibited: [],
  standby: [],
  problems: [],
  mismatches: [],
  joinedVlans: [],
};

/** The nodes of `lans` have live agents, which have not reported where it has null. */
function resolve(
  spec: Partial<AppointmentObject['spec']>,
  lans: Record<string, Partial<LanReport> | null> = { b: null, c: null },
) {
  const vlans = [{ vlan: 10, label: 'blue' }];
  const older = { metadata: meta('older', 0), spec: { ports: [selecting('core')], vlans } };
  const object = { metadata: meta('office', 1), spec: { ports: [selecting('edge')], vlans, ...spec } };
  const labelState = (name: string) => (({ blue: 'inForce', red: 'refused' }) as const)[name];
  const agents = new Map(Object.entries(lans).map(([node, lan]) => [node, lan ? [{ ...IDLE, ...lan }] : []]));
  return appointmentReport(object, { nodes, labelState, agents, appointments: [object, older] });
}

it('resolves selectors to ports, each once and in order', () => {
  const { status, notices } = resolve({ ports: [selecting('edge'), on('b')] });
  expect(status).toMatchObject({ ports: [on('b'), on('c')], vlans: [{ forwarders: ['b', 'c'] }] });
  expect(notices).toEqual([]);
});

it('keeps the order of the preferred forwarders that have a port', () => {
  const { status, notices } = resolve({ vlans: [{ vlan: 10, label: 'blue', forwarders: ['c', 'a', 'b'] }] });
  expect(status.vlans?.[0]?.forwarders).toEqual(['c', 'b']);
  expect(notices).toMatchObject([{ reason: 'ForwarderWithoutPort' }]);
});

it.each([
  ['LabelNotFound', { vlans: [{ vlan: 1, label: 'none' }] }, undefined],
  ['LabelNotAccepted', { vlans: [{ vlan: 1, label: 'red' }] }, undefined],
  ['InvalidSpec', { ports: [{ interface: 'lan' }] }, undefined],
  ['PortInUse', { ports: [on('a')] }, undefined],
  ['NodeNotFound', { ports: [on('gone'), on('b')] }, [on('b')]],
  ['NoPorts', { ports: [selecting('none')] }, []],
])('reports %s', (reason, spec, ports) => {
  const { status, notices } = resolve(spec);
  expect([notices.map((notice) => notice.reason), status.ports]).toEqual([[reason], ports]);
});

const reasonsOf = ({ status }: ReturnType<typeof resolve>) =>
  status.conditions?.slice(2).map(({ reason }) => reason);
const ROOT = { cause: 'root-bridge', explanation: 'a new root', until: '2030-01-01T00:00:30Z' };

it.each<[string, Parameters<typeof resolve>[1], string[]]>([
  ['agents that have not reported', { b: null, c: null }, ['Pending', 'Consistent', 'PortsUp']],
  ['a forwarder', { b: { forwarding: [10] }, c: {} }, ['Forwarding', 'Consistent', 'PortsUp']],
  [
    'a forwarder that only its standby has reported',
    { b: {}, c: { standby: [10] } },
    ['Pending', 'Consistent', 'PortsUp'],
  ],
  ['a dead node', { c: {} }, ['NoForwarder', 'Consistent', 'AgentDown']],
  [
    'a cut cable',
    { b: { problems: ['no carrier'] }, c: { forwarding: [10] } },
    ['Forwarding', 'Consistent', 'PortDown'],
  ],
  [
    'a mismatch',
    { b: { forwarding: [10], mismatches: ['x'] }, c: {} },
    ['Forwarding', 'LabelMismatch', 'PortsUp'],
  ],
  [
    'joined VLANs',
    { b: { forwarding: [10], joinedVlans: ['x'] }, c: {} },
    ['Forwarding', 'VlansJoined', 'PortsUp'],
  ],
])('has conditions for %s', (_, lans, reasons) => {
  expect(reasonsOf(resolve({}, lans))).toEqual(reasons);
});

it('says why a forwarder is inhibited, and until when', () => {
  const report = resolve({}, { b: { inhibited: [{ ...ROOT, vlans: [10] }] }, c: {} });
  expect(report.status).toMatchObject({
    inhibited: 'b: VLAN 10 until 2030-01-01T00:00:30Z (a new root)',
    vlans: [{ forwarder: 'b', inhibited: ROOT }],
  });
  expect([report.status.forwarding, reasonsOf(report)?.[0]]).toEqual([undefined, 'Inhibited']);
});

it.each([
  ['b', 'c'],
  ['c', 'b'],
])('drops the report of %s once %s has taken over and no longer hears it', (dead, heir) => {
  const report = resolve(
    {},
    { [dead]: { forwarding: [10], neighbors: [heir] }, [heir]: { forwarding: [10] } },
  );
  expect(report.status).toMatchObject({ forwarding: `${heir}: VLAN 10`, vlans: [{ forwarder: heir }] });
  expect(report.notices).toMatchObject([{ reason: 'AgentDown' }]);
});
