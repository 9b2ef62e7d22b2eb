import { expect, it } from 'vitest';
import type { AppointmentObject } from '../../crds/status.ts';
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

function resolve(spec: Partial<AppointmentObject['spec']>) {
  const vlans = [{ vlan: 10, label: 'blue' }];
  const older = { metadata: meta('older', 0), spec: { ports: [selecting('core')], vlans } };
  const object = { metadata: meta('office', 1), spec: { ports: [selecting('edge')], vlans, ...spec } };
  const labelState = (name: string) => (({ blue: 'inForce', red: 'refused' }) as const)[name];
  return appointmentReport(object, { nodes, labelState, appointments: [object, older] });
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
