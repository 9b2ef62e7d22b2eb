import { describe, expect, it } from 'vitest';
import { gatewayMac } from '../../crds/gateway.ts';
import { type Evidence, fateOf, holdsLabel } from '../../operator/entries/fate.ts';
import { networkOf } from '../../operator/entries/network.ts';
import { entryReport } from '../../operator/entries/verdict.ts';
import type { Entry } from '../../operator/facts.ts';
import { entry, label, podOwner } from './objects.ts';

describe('verdicts', () => {
  const subnets = ['10.0.0.0/24', 'fd10::/64'];
  const network = networkOf(label('blue', 0, { gateway: true, subnets }, { fgl: 1, subnets }));
  const judge = (judged: Entry, ...sharing: Entry[]) =>
    entryReport(judged, { network, nodeExists: (node) => node === 'a', sharing }).status;
  const reason = (judged: Entry, ...sharing: Entry[]) => judge(judged, ...sharing).conditions?.[0]?.reason;

  it.each([
    [{ ips: ['10.0.0.9', 'FD10::0:9', 'fe80::9'] }, 'Accepted'],
    [{ ips: ['10.0.1.0'] }, 'OutsideSubnets'],
    [{ ips: ['fd10:0:0:1::9'] }, 'OutsideSubnets'],
    [{ ips: ['10.0.0.1'] }, 'ReservedAddress'],
    [{ ips: ['10.0.0.255'] }, 'ReservedAddress'],
    [{ mac: gatewayMac('blue') }, 'ReservedAddress'],
    [{ mac: 'ff:ff:ff:ff:ff:ff' }, 'InvalidSpec'],
    [{ node: 'typo' }, 'NodeNotFound'],
  ])('finds %j to be %s', (spec, expected) => {
    expect(reason(entry('e', spec))).toBe(expected);
  });

  it('gives no status to a sound claim, or to further claims of the same interface', () => {
    const twin = entry('twin', { owner: podOwner('web-0', { uid: 'next' }) });
    expect(judge(entry('claim', { owner: podOwner('web-0') }), twin)).toEqual({});
  });

  it('refuses the younger of two equal entries, and names both on each', () => {
    const [old, young] = [entry('z', {}, 1), entry('y', { mac: '02-00-00-00-00-01' }, 2)];
    const message = expect.stringMatching(/^02:00:00:00:00:01 .*"z".*"y"/);
    expect(judge(young, old)).toMatchObject({ conflicts: ['z'], conditions: [{ status: 'False', message }] });
    expect(judge(old, young)).toMatchObject({ conflicts: ['y'], conditions: [{ status: 'True', message }] });
  });

  it('lets the higher confidence win over age', () => {
    expect(reason(entry('old', { confidence: 10 }, 1), entry('young', {}, 2))).toBe('Conflict');
  });

  it('does not let an invalid entry defeat a valid one', () => {
    expect(reason(entry('young', {}, 2), entry('old', { ips: ['10.9.9.9'] }, 1))).toBe('Accepted');
  });
});

describe('claims', () => {
  const pod = { uid: 'u1', finished: false, deleting: false };
  const [up, down] = [true, false].map((ready) => ({ ready, labels: {} }));
  const alive: Evidence = { labelExists: true, node: up, pod, set: { start: 0, replicas: 2 } };
  const plain = entry('c', { owner: podOwner('web') });
  const member = entry('c', { owner: podOwner('db-1', { statefulSet: 'db' }) });
  const parked = { ...member, parked: true };
  const node = entry('c', { owner: { kind: 'Node', name: 'a' } });
  const fixed = entry('c', { owner: podOwner('etcd-a', { uid: 'ab'.repeat(16) }) });
  const away = { pod: undefined };

  it.each<[string, string, Entry, Partial<Evidence>]>([
    ['keep', "an admin's entry", entry('e'), { ...away, node: undefined, labelExists: false }],
    ['keep', 'a running pod, even with no label or node', plain, { node: undefined, labelExists: false }],
    ['keep', 'a deleted pod on a dead node', plain, { node: down, pod: { ...pod, deleting: true } }],
    ['free', 'a pod that is gone', plain, away],
    ['free', 'a pod that was replaced', plain, { pod: { ...pod, uid: 'u2' } }],
    ['free', 'a pod that has finished', plain, { pod: { ...pod, finished: true } }],
    ['keep', 'a static pod with no mirror', fixed, away],
    ['free', 'a static pod whose node is gone', fixed, { ...away, node: undefined }],
    ['park', "a set's absent pod", member, away],
    ['keep', 'a running pod whose set is gone', member, { set: undefined }],
    ['keep', 'a parked pod whose node is gone', parked, { ...away, node: undefined }],
    ['free', 'a parked pod whose set is gone', parked, { ...away, set: undefined }],
    ['free', 'a parked pod above the replicas', parked, { ...away, set: { start: 0, replicas: 1 } }],
    ['free', 'a parked pod below the first ordinal', parked, { ...away, set: { start: 2, replicas: 5 } }],
    ['free', 'a parked pod whose label is gone', parked, { ...away, labelExists: false }],
    ['keep', 'a node that is down', node, { node: down }],
    ['free', 'a node that is gone', node, { node: undefined }],
    ['free', 'a node whose label is gone', node, { labelExists: false }],
  ])('decides to %s the address of %s', (action, _, claim, evidence) => {
    expect(fateOf(claim, { ...alive, ...evidence })?.action ?? 'keep').toBe(action);
  });

  it.each<[string, boolean, Entry, Partial<Evidence>]>([
    ['a running pod', true, plain, {}],
    ['a pod that is stopping', true, plain, { pod: { ...pod, deleting: true } }],
    ['a pod on a dead node', true, plain, { node: down }],
    ['a deleted pod on a dead node', false, plain, { node: down, pod: { ...pod, deleting: true } }],
    ['a pod that is gone', false, plain, away],
    ['a parked claim', false, parked, away],
    ['a node', false, node, {}],
  ])('decides whether %s holds its label: %s', (_, holds, claim, evidence) => {
    expect(holdsLabel(claim, { ...alive, ...evidence })).toBe(holds);
  });
});
