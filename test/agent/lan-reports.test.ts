import { expect, test } from 'vitest';
import { lanReports } from '../../dataplane/agent/kubernetes/lan-reports.ts';
import type { AppointmentView, InhibitionView } from '../../dataplane/agent/views.ts';

const NOON = Date.parse('2030-01-01T12:00:00Z');

function inhibitedFor(remainingMilliseconds: number, claimant: string | null = null): AppointmentView[] {
  const timer: InhibitionView = {
    cause: claimant ? 'vlan' : 'root-bridge',
    remainingMilliseconds,
    claimant,
    explanation: 'why',
  };
  const vlans = [10, 11].map((vlan) => ({
    vlan,
    label: `vlan ${vlan}`,
    labelName: null,
    untagged: false,
    forwarder: 'a',
    preferred: [],
    role: 'inhibited' as const,
    inhibited: [timer],
  }));
  const port = { name: 'lan', mode: 'access', state: 'serving', drb: 'a', rootBridge: null } as const;
  return [
    {
      name: 'office',
      nodes: ['a'],
      problems: [],
      ports: [{ ...port, vlans, mappedVlans: [], mismatches: [] }],
    },
  ];
}

test('a timer that runs down changes no report, and one that starts again does', () => {
  const first = lanReports(inhibitedFor(30_000), [], [], NOON);
  expect(first[0]?.inhibited).toEqual([
    { cause: 'root-bridge', explanation: 'why', vlans: [10, 11], until: '2030-01-01T12:00:30Z' },
  ]);
  expect(lanReports(inhibitedFor(20_003), [], first, NOON + 10_000)).toEqual(first);
  expect(lanReports(inhibitedFor(30_000), [], first, NOON + 10_000)[0]?.inhibited[0]?.until).toBe(
    '2030-01-01T12:00:40Z',
  );
});

test("another node's claim, which each Hello renews, has no end", () => {
  const first = lanReports(inhibitedFor(700, 'b'), [], [], NOON);
  expect(first[0]?.inhibited).toEqual([{ cause: 'vlan', explanation: 'why', vlans: [10, 11] }]);
});
