import { describe, expect, test } from 'vitest';
import { objectName } from '../../crds/api.ts';
import { ACCEPTED, isRefused, withConditions } from '../../crds/conditions.ts';
import { labelInForce } from '../../crds/label-in-force.ts';
import { claimName } from '../../crds/names.ts';
import { readSpec } from '../../crds/object.ts';
import { rbridgeSpec } from '../../crds/rbridge.ts';
import { type LabelSelector, matchesSelector } from '../../crds/selector.ts';
import type { DataLabelObject } from '../../crds/status.ts';
import { fglLabel } from '../../dataplane/wire/label.ts';
import { resource, resourcesOf } from './documents.ts';

const metadata = { name: 'blue', uid: 'u', resourceVersion: '1', creationTimestamp: '', generation: 1 };
const judged = (holds: boolean) => withConditions({ metadata }, [{ type: ACCEPTED, holds, reason: 'R' }]);

test.each<[LabelSelector | undefined, boolean]>([
  [undefined, true],
  [{}, true],
  [{ matchLabels: { team: 'a', tier: '' } }, true],
  [{ matchLabels: { team: 'a', zone: '' } }, false],
  [{ matchExpressions: [{ key: 'team', operator: 'In', values: ['b', 'a'] }] }, true],
  [{ matchExpressions: [{ key: 'team', operator: 'NotIn', values: ['a'] }] }, false],
  [{ matchExpressions: [{ key: 'zone', operator: 'NotIn', values: ['a'] }] }, true],
  [{ matchExpressions: [{ key: 'constructor', operator: 'Exists' }] }, false],
  [{ matchLabels: { team: 'a' }, matchExpressions: [{ key: 'tier', operator: 'DoesNotExist' }] }, false],
])('the selector %j gives %s for team=a and an empty tier', (selector, matches) => {
  expect(matchesSelector(selector, { team: 'a', tier: '' })).toBe(matches);
});

test("a condition's time moves only when its status does", () => {
  const object = { metadata, status: { conditions: judged(true) } };
  const later = (holds: boolean) =>
    withConditions(object, [{ type: ACCEPTED, holds, reason: 'R' }], new Date('2100-01-01T00:00:00.5Z'));
  expect(later(true)).toEqual(object.status.conditions);
  expect(later(false)).toMatchObject([{ status: 'False', lastTransitionTime: '2100-01-01T00:00:00Z' }]);
});

test('a refusal does not outlast an edit', () => {
  const status = { conditions: judged(false) };
  expect([1, 2].map((generation) => isRefused({ metadata: { generation }, status }))).toEqual([true, false]);
});

test('claims are named after the label and address, within the rules for names', () => {
  const addresses = ['10.0.0.5', 'fd10::', '02:00:00:00:00:01'];
  expect(addresses.map((address) => claimName('blue', address))).toEqual([
    'blue.10-0-0-5',
    'blue.fd10-0-0-0-0-0-0-0',
    'blue.02-00-00-00-00-01',
  ]);
  const long = ['a', 'b'].map((end) => claimName('x'.repeat(252) + end, `${'ffff:'.repeat(7)}ffff`));
  expect(new Set(long.map((name) => objectName.parse(name))).size).toBe(2);
});

test("a spec from the API server may have a later release's fields, and not bad values", () => {
  const read = readSpec(rbridgeSpec, { novel: 1, uplinks: [{ name: 'a', novel: true }] });
  expect(read).toEqual({ ok: true, spec: rbridgeSpec.parse({ uplinks: [{ name: 'a' }] }) });
  expect(readSpec(rbridgeSpec, { novel: 1, nickname: 0 })).toEqual({
    ok: false,
    problem: 'spec.nickname: 0 is not a nickname (1 to 0xFFBF)',
  });
});

test('a folder does not push a parked entry', () => {
  const parked = resource('InterfaceAddress', 'e', '{label: a, mac: "020000000001", node: n, parked: true}');
  expect(resourcesOf(`${resource('DataLabel', 'a')}---\n${parked}`).interfaceAddresses.size).toBe(0);
});

describe('a label', () => {
  const spec = { gateway: true, subnets: ['10.0.0.7/24', 'fd10::/64'] };
  const inForce = (status: DataLabelObject['status']) => labelInForce({ metadata, spec, status });

  test('is not in force until it is accepted and has an ID', () => {
    for (const status of [undefined, { fgl: 0 }, { conditions: judged(true) }])
      expect(inForce(status)).toContain('not been accepted');
    expect(inForce({ fgl: 0, conditions: judged(true) })).toMatchObject({
      id: fglLabel(0),
      subnets: ['10.0.0.0/24', 'fd10::/64'],
      directoryServers: [],
    });
  });

  test('keeps its accepted subnets while an edit is refused', () => {
    const status = { fgl: 0, subnets: ['10.0.0.0/24'], conditions: judged(false) };
    expect(inForce(status)).toMatchObject({ subnets: ['10.0.0.0/24'] });
  });
});
