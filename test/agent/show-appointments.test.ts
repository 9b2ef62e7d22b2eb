import { expect, test } from 'vitest';
import { appointments } from '../../cmd/show/appointments.ts';
import { formatVlans } from '../../crds/vlan-ranges.ts';
import { appointmentProblems } from '../../dataplane/agent/inspect-appointments.ts';
import type { AppointmentView, BridgedVlanView, ServicePortView } from '../../dataplane/agent/views.ts';

function office(vlan: Partial<BridgedVlanView>, port: Partial<ServicePortView> = {}): AppointmentView[] {
  const plain = {
    vlan: 10,
    label: 'vlan 10',
    labelName: 'blue',
    untagged: false,
    preferred: [],
    inhibited: [],
  };
  const vlans: BridgedVlanView[] = [{ ...plain, forwarder: 'b', role: 'standby', ...vlan }];
  const serving = { name: 'lan', mode: 'access', state: 'serving', drb: 'c', rootBridge: null } as const;
  const ports = [{ ...serving, vlans, mappedVlans: [], mismatches: [], ...port }];
  return [{ name: 'office', nodes: null, problems: [], ports }];
}

test('an inhibited port says why, and for how long', () => {
  const inhibited = [
    {
      cause: 'root-bridge',
      remainingMilliseconds: 27_410,
      claimant: null,
      explanation: 'a new root',
    } as const,
  ];
  expect(appointments(office({ role: 'inhibited', inhibited })).at(-1)).toMatch(
    / inhibited +for 27\.5 s: a new root$/,
  );
});

test('a VLAN with no forwarder is a problem, once the port has finished listening', () => {
  expect(appointmentProblems(office({ forwarder: null }))).toEqual([
    expect.stringMatching(/^Appointment "office": lan: no node forwards VLAN 10: .*DRB, c,/),
  ]);
  expect(appointmentProblems(office({ forwarder: null }, { state: 'listening' }))).toEqual([]);
});

test('VLANs that the LAN joins are a problem', () => {
  expect(appointmentProblems(office({}, { mappedVlans: [[10, 20]] }))).toEqual([
    expect.stringContaining('joins VLANs 10, 20'),
  ]);
});

test('a list of VLANs is given in ranges, and a long one is cut short', () => {
  expect(formatVlans([20, 11, 10, 12])).toBe('VLANs 10-12, 20');
  expect(formatVlans(Array.from({ length: 100 }, (_, n) => 2 * n + 1))).toMatch(
    /^VLANs 1, 3, .*, 31 and 84 more$/,
  );
});
