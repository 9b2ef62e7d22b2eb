import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { dataLabelSpec } from '../../crds/data-label.ts';
import { interfaceAddressSpec } from '../../crds/interface-address.ts';
import { DEFAULT_RBRIDGE, DEFAULT_UPLINK, rbridgeSpec } from '../../crds/rbridge.ts';
import { fglLabel, vlanLabel } from '../../dataplane/wire/label.ts';
import { tlvSize } from '../../dataplane/wire/tlv/codec.ts';
import { packCapabilities } from '../../dataplane/wire/tlv/pack.ts';
import { problemsOf, resource, resourcesOf } from './documents.ts';

const label = (spec: string) => resourcesOf(resource('DataLabel', 'blue', spec)).labels.get('blue');
const rbridge = (spec: string) => resourcesOf(resource('RBridge', 'a', spec)).rbridges.get('a');

describe('a DataLabel', () => {
  test.each([
    ['{vlan: 1}', vlanLabel(1)],
    ['{vlan: 4094}', vlanLabel(4094)],
    ['{fgl: 0}', fglLabel(0)],
    ['{fgl: 0xffffff}', fglLabel(0xffffff)],
  ])('with %s gets that ID', (spec, id) => {
    expect(label(spec)?.id).toBe(id);
  });

  test.each(['', ' ', '{}'])('with the spec %j gets an FGL from the SHA-256 of its name', (spec) => {
    // printf blue | sha256sum
    expect(label(spec)).toEqual({
      name: 'blue',
      id: fglLabel(0x164776),
      subnets: [],
      sourceCheck: true,
      multicastSnooping: true,
      directory: 'Partial',
      gateway: false,
    });
  });

  test.each([
    ['{subnets: [10.0.0.0/8]}', 'Complete'],
    ['{subnets: [10.0.0.0/8], sourceCheck: false}', 'Partial'],
    ['{subnets: [10.0.0.0/8], directory: Partial}', 'Partial'],
    ['{sourceCheck: false, directory: Complete}', 'Complete'],
  ])('with %s has a %s directory', (spec, directory) => {
    expect(label(spec)?.directory).toBe(directory);
  });

  test('has its subnets put in one form', () => {
    const written = '{subnets: [10.10.0.7/24, "FD10:0000:0:0:0:0:0:1/64"]}';
    expect(label(written)?.subnets).toEqual(['10.10.0.0/24', 'fd10::/64']);
  });

  test.each([
    ['{vlan: 0}', '4:14: spec.vlan: 0 is not a VLAN ID (1 to 4094)'],
    ['{vlan: 1.5}', '4:14: spec.vlan: 1.5 is not a VLAN ID (1 to 4094)'],
    ['{vlan: 1e30}', '4:14: spec.vlan: 1e+30 is not a VLAN ID (1 to 4094)'],
    ['{vlan: "10"}', '4:14: spec.vlan: "10" is not a VLAN ID (1 to 4094): write it without quotes'],
    ['{vlan: }', '4:14: spec.vlan: has no value: give a VLAN ID (1 to 4094)'],
    ['{fgl: 16777216}', '4:13: spec.fgl: 16777216 is not a fine-grained label (0 to 16777215)'],
    ['{vlan: 1, fgl: 2}', '4:22: spec.fgl: give vlan or fgl, and not both'],
    ['{vlam: 1}', '4:8: spec.vlam: unknown field: the fields here are vlan, fgl, subnets,'],
    ['{subnets: 10.0.0.0/8}', '4:17: spec.subnets: "10.0.0.0/8" is not a list'],
    ['{subnets: [10.1/16]}', '4:18: spec.subnets[0]: "10.1/16" is not a subnet'],
    ['{subnets: [010.0.0.0/8]}', '4:18: spec.subnets[0]: "010.0.0.0/8" is not a subnet'],
    ['{subnets: [10.0.0.0/33]}', '4:18: spec.subnets[0]: "10.0.0.0/33" is not a subnet'],
    ['{subnets: [10.0.0.0/8, 10.1.0.0/16]}', '4:30: spec.subnets[1]: 10.1.0.0/16 overlaps 10.0.0.0/8'],
    ['{sourceCheck: no}', '4:21: spec.sourceCheck: "no" is not true or false'],
    ['{directoryServers: []}', '4:26: spec.directoryServers: needs at least 1 item'],
    ['{directoryServers: [a, a]}', '4:30: spec.directoryServers[1]: "a" is listed twice'],
    ['{directoryServers: [a, b, c, d, e, f, g, h, i]}', '4:26: spec.directoryServers: may have at most 8'],
    ['{directory: partial}', '4:19: spec.directory: "partial" is not Complete or Partial'],
  ])('with %s is refused', (spec, problem) => {
    expect(problemsOf(resource('DataLabel', 'blue', spec))).toEqual([
      expect.stringContaining(`a.yaml:${problem}`),
    ]);
  });
});

describe('an RBridge', () => {
  test('needs no settings', () => {
    expect(rbridge('')).toEqual(DEFAULT_RBRIDGE);
    expect(DEFAULT_RBRIDGE).toEqual({
      addresses: [],
      nicknamePriority: 64,
      treeRootPriority: 0x9000,
      overload: false,
      trees: { compute: 2, use: 0, roots: [], useRoots: [] },
      minLinkMtu: 1470,
      ageingSeconds: 300,
      vlanGroups: [],
      uplinks: [],
    });
    expect(DEFAULT_UPLINK).toEqual({
      name: '*',
      pointToPoint: false,
      drbPriority: 64,
      designatedVlan: 1,
      vlans: [],
      helloIntervalSeconds: 3,
      holdingTimeSeconds: 9,
      bfd: true,
      bfdIntervalMilliseconds: 25,
      bfdMultiplier: 4,
      flapDamping: true,
    });
  });

  test('may have as many secondaries in a VLAN group as a TLV holds, and no more', () => {
    const group = (length: number) => ({ primary: 1, secondaries: Array.from({ length }, (_, n) => n + 2) });
    const encode = (length: number) =>
      packCapabilities([{ kind: 'vlan-group', ...group(length) }]).map(tlvSize);
    const problems = (length: number) =>
      problemsOf(resource('RBridge', 'a', JSON.stringify({ vlanGroups: [group(length)] })));
    expect(encode(123)).toHaveLength(1);
    expect(problems(123)).toEqual([]);
    expect(() => encode(124)).toThrow(RangeError);
    expect(problems(124)).toEqual([expect.stringContaining('secondaries: may have at most 123 items')]);
  });

  test('holds neighbours for three Hello intervals unless told otherwise', () => {
    const written = '{uplinks: [{name: a, helloIntervalSeconds: 5}, {name: b, holdingTimeSeconds: 4}]}';
    expect(rbridge(written)?.uplinks.map((uplink) => uplink.holdingTimeSeconds)).toEqual([15, 4]);
  });

  test.each([
    ['{nickname: 0xffc0}', 'spec.nickname: 65472 is not a nickname (1 to 0xFFBF)'],
    ['{nicknamePriority: 128}', 'spec.nicknamePriority: 128 is not a priority (0 to 127)'],
    ['{trees: {compute: 0}}', 'spec.trees.compute: 0 is not a number of trees (1 to 16)'],
    ['{trees: {roots: [1, 1]}}', 'spec.trees.roots[1]: 1 is listed twice'],
    ['{minLinkMtu: 1469}', 'spec.minLinkMtu: 1469 is not an MTU (1470 to 9216)'],
    ['{vlanGroups: [{primary: 2, secondaries: [2]}]}', 'secondaries[0]: 2 is already the primary'],
    ['{vlanGroups: [{primary: 2, secondaries: []}]}', 'secondaries: needs at least 1 item'],
    [
      '{vlanGroups: [{primary: 2, secondaries: [3]}, {primary: 4, secondaries: [5, 2]}]}',
      'spec.vlanGroups[1].secondaries[1]: VLAN 2 is already in the group of 2',
    ],
    [
      '{vlanGroups: [{primary: 2, secondaries: [3]}, {primary: 3, secondaries: [5]}]}',
      'spec.vlanGroups[1].primary: VLAN 3 is already in the group of 2',
    ],
    ['{uplinks: [{cost: 1}]}', 'spec.uplinks[0].name: is missing'],
    ['{uplinks: [eth0]}', 'spec.uplinks[0]: "eth0" is not a mapping of fields'],
    ['{uplinks: [{name: a/b}]}', 'spec.uplinks[0].name: "a/b" is not an interface name'],
    ['{uplinks: [{name: a}, {name: a}]}', 'spec.uplinks[1]: "a" is listed twice'],
    ['{uplinks: [{name: a, cost: 16777215}]}', 'cost: 16777215 is not a link cost (1 to 16777214)'],
    ['{uplinks: [{name: a, holdingTimeSeconds: 3}]}', '3 must exceed helloIntervalSeconds (3)'],
  ])('with %s is refused', (spec, problem) => {
    expect(problemsOf(resource('RBridge', 'a', spec))).toEqual([expect.stringContaining(problem)]);
  });
});

test.each([
  ['DataLabel', dataLabelSpec],
  ['InterfaceAddress', interfaceAddressSpec],
  ['RBridge', rbridgeSpec],
])('the spec of %s converts to OpenAPI, with a type and a description for every field', (_, spec) => {
  interface Schema {
    type?: string;
    description?: string;
    properties?: Record<string, Schema>;
    items?: Schema;
  }
  const fieldsOf = ({ properties, items }: Schema): [string, Schema][] =>
    Object.entries(properties ?? items?.properties ?? {}).flatMap((field) => [field, ...fieldsOf(field[1])]);
  const fields = fieldsOf(z.toJSONSchema(spec, { io: 'input', target: 'openapi-3.0' }) as Schema);
  expect(fields.length).toBeGreaterThan(4);
  expect(fields.filter(([, { type, description }]) => !type || !description)).toEqual([]);
});
