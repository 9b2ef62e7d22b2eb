import { expect, test } from 'vitest';
import { problemsOf, resource, resourcesOf } from './documents.ts';

const label = (name: string, more = '') => resource('DataLabel', name, `{subnets: [10.0.0.0/24]${more}}`);
const LABELS = [label('blue'), label('red', ', directory: Complete'), label('green')].join('---\n');
const ON_B = '[{node: b, interface: lan}]';
const BLUE = '[{vlan: 10, label: blue}]';
const withLabels = (document: string) => resourcesOf(`${document}---\n${LABELS}`);
const appointment = (ports: string, vlans = BLUE, name = 'office') =>
  resource('Appointment', name, `\n  ports: ${ports}\n  vlans: ${vlans}`);

test('an Appointment loads with its defaults, and an empty selector stands for every node', () => {
  const { appointments } = withLabels(appointment('[{nodeSelector: {}, interface: lan}]'));
  expect(appointments.get('office')).toEqual({
    ports: [{ interface: 'lan' }],
    vlans: [{ vlan: 10, label: 'blue', untagged: false, forwarders: [] }],
    holdingTimeMilliseconds: 750,
    helloReduction: false,
    rootChangeInhibitionSeconds: 30,
    shutdownRepeat: 2,
    shutdownDelayMilliseconds: 20,
  });
});

test('a bridged label is Partial unless it says otherwise', () => {
  const { labels } = withLabels(appointment(ON_B, '[{vlan: 2, label: blue}, {vlan: 3, label: red}]'));
  const kinds = ['blue', 'red', 'green'].map((name) => labels.get(name)?.directory);
  expect(kinds).toEqual(['Partial', 'Complete', 'Complete']);
});

test.each([
  [appointment(ON_B, '[{vlan: 2, label: pink}]'), '6:28: spec.vlans[0].label: no DataLabel is named "pink"'],
  [appointment(ON_B, '[{vlan: 2, label: red}, {vlan: 3, label: red}]'), '"red" is already bridged to VLAN 2'],
  [
    appointment(ON_B, '[{vlan: 1, label: red}, {vlan: 3, label: blue, untagged: true}]'),
    'VLAN 1 is always untagged',
  ],
  [appointment(ON_B, '[{vlan: 2, label: red, forwarders: [b, c]}]'), 'forwarders: no port is on "c"'],
  [appointment('[{nodeSelector: {matchLabels: {a: b}}, interface: lan}]'), 'nodes have no labels outside'],
  [
    `${appointment(ON_B)}---\n${appointment(ON_B, BLUE, 'other')}`,
    'lan is already in Appointment "office" at a.yaml:3',
  ],
  [
    `${appointment('[{nodeSelector: {}, interface: lan}]')}---\n${appointment(ON_B, BLUE, 'other')}`,
    'lan is already in',
  ],
  [`${appointment(ON_B)}---\n${appointment(ON_B)}`, 'Appointment "office" is already defined'],
])('a wrong Appointment is refused with its place (%#)', (content, problem) => {
  expect(problemsOf(content, LABELS)).toEqual([expect.stringContaining(problem)]);
});
