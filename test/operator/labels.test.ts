import { describe, expect, it } from 'vitest';
import { conditionOf } from '../../crds/conditions.ts';
import { labelInForce } from '../../crds/label-in-force.ts';
import type { DataLabelObject } from '../../crds/status.ts';
import type { RBridgeFacts } from '../../operator/facts.ts';
import { admit } from '../../operator/labels/admission.ts';
import { chooseServers, fitServers } from '../../operator/labels/servers.ts';
import { type Circumstances, labelReport } from '../../operator/labels/status.ts';
import { difference } from '../../operator/report.ts';
import { entry, label } from './objects.ts';

/** The first three bytes of the SHA-256 of "blue". */
const BLUE_FGL = 0x164776;
const routed = (...subnets: string[]) => ({ gateway: true, subnets });
const admitted = (...labels: DataLabelObject[]) => Object.fromEntries(admit(labels, new Map()));

describe('admission', () => {
  it('allocates the FGL that standalone derives from the name', () => {
    expect(admitted(label('blue', 0, {})).blue).toMatchObject({ id: { fgl: BLUE_FGL } });
  });

  it('allocates around FGLs that are held or asked for, even by a younger label', () => {
    const held = label('held', 1, {}, { fgl: BLUE_FGL, subnets: [] });
    const result = admitted(label('blue', 0, {}), held, label('asks', 2, { fgl: BLUE_FGL + 1 }));
    expect(result).toMatchObject({ blue: { id: { fgl: BLUE_FGL + 2 } }, asks: { accepted: true } });
  });

  it('gives a contested ID to the older label, and keeps VLANs and FGLs apart', () => {
    expect(
      admitted(label('a', 2, { vlan: 7 }), label('b', 1, { vlan: 7 }), label('c', 3, { fgl: 7 })),
    ).toMatchObject({
      a: { reason: 'IdInUse', message: expect.stringContaining('"b"') },
      b: { accepted: true },
      c: { accepted: true },
    });
  });

  it('does not let an older label displace the ID or subnet of one in force', () => {
    const young = label(
      'young',
      9,
      { vlan: 7, ...routed('10.0.0.0/24') },
      { vlan: 7, subnets: ['10.0.0.0/24'] },
    );
    expect(
      admitted(label('id', 1, { vlan: 7 }), label('net', 1, routed('10.0.0.0/16')), young),
    ).toMatchObject({
      id: { reason: 'IdInUse' },
      net: { reason: 'SubnetOverlap' },
      young: { accepted: true },
    });
  });

  it("keeps an isolated subnet, and a routed one in force, that holds a Node's address", () => {
    const labels = [
      label('new', 0, routed('fd00::/64')),
      label('isolated', 1, { subnets: ['10.0.0.0/24'] }),
      label('old', 2, routed('10.0.0.0/24'), { fgl: 1, subnets: ['10.0.0.0/24'] }),
    ];
    const result = admit(labels, new Map([['a', { ips: ['10.0.0.9', 'fd00::9'] }]]));
    expect([...result.values()].map(({ accepted }) => accepted)).toEqual([false, true, true]);
  });

  it('lets isolated labels overlap anything, and a refused label hold nothing', () => {
    const result = admitted(
      label('isolated', 0, { vlan: 1, subnets: ['10.0.0.0/8'] }),
      label('refused', 1, { vlan: 1, ...routed('10.0.0.0/24') }),
      label('first', 2, routed('10.0.0.0/24')),
      label('second', 3, routed('10.0.0.128/25')),
    );
    expect(Object.values(result).map(({ accepted }) => accepted)).toEqual([true, false, true, false]);
  });
});

describe('status', () => {
  const report = (object: DataLabelObject, given: Partial<Circumstances> = {}) =>
    labelReport(object, {
      admission: admitted(object)[object.metadata.name],
      entries: [],
      servers: ['a'],
      fit: new Set(['a']),
      users: [],
      ...given,
    });

  it('leaves a label working when its edit is refused, and warns once', () => {
    const edited = label('blue', 0, routed('10.0.0.0/16'), { fgl: 1, subnets: ['10.0.0.0/24'] });
    const other = label('red', 1, routed('10.0.1.0/24'), { fgl: 2, subnets: ['10.0.1.0/24'] });
    const admission = admitted(edited, other).blue;
    const { status, notices } = report(edited, { admission });
    expect(notices).toMatchObject([{ type: 'Warning', reason: 'SubnetOverlap' }]);
    expect(labelInForce({ ...edited, status })).toMatchObject({ subnets: ['10.0.0.0/24'] });

    const again = report({ ...edited, status }, { admission });
    expect([again.notices, difference(status, again.status)]).toEqual([[], undefined]);
  });

  it('counts each address once, and reports a full IPv4 subnet beside a vast IPv6 one', () => {
    const subnets = ['10.0.0.0/29', 'fd10::/64'];
    const object = label('blue', 0, routed(...subnets), { fgl: 1, subnets });
    const entries = [2, 3, 4, 5, 6, 6].map((host) => entry('e', { ips: [`10.0.0.${host}`, 'fe80::1'] }));
    const available = (count: number) =>
      conditionOf(
        { ...object, ...report(object, { entries: entries.slice(0, count) }) },
        'AddressesAvailable',
      );
    expect(report(object, { entries }).status.addresses).toEqual({ used: 5, capacity: 2 ** 53 - 1 });
    expect([available(4)?.reason, available(5)?.reason]).toEqual(['Available', 'SubnetFull']);
  });

  it('patches only what differs, and removes what is no longer wanted', () => {
    const before = { same: [1], list: [1], nested: { kept: 1, dropped: 2 } };
    const after = { same: [1], list: [2], nested: { kept: 1 }, unset: undefined };
    expect(difference(before, after)).toEqual({ list: [2], nested: { dropped: null } });
  });
});

describe('directory servers', () => {
  const choose = (current: string[], fit: string[], load = (_node: string) => 0, name = 'blue') =>
    chooseServers({ label: name, current, fit: new Set(fit), exists: (node) => node !== 'gone', load });

  it('keeps fit servers, however loaded', () => {
    expect(choose(['b', 'a'], ['a', 'b', 'c'], (node) => (node === 'c' ? 0 : 9))).toEqual(['b', 'a']);
  });

  it('replaces only the one that failed, by the least loaded node', () => {
    expect(choose(['a', 'b'], ['b', 'c', 'd'], (node) => (node === 'd' ? 0 : 1))).toEqual(['b', 'd']);
  });

  it('keeps a failed server that nothing can replace, unless its node is gone', () => {
    expect(choose(['a', 'b'], ['b'])).toEqual(['a', 'b']);
    expect(choose(['gone', 'b'], ['b'])).toEqual(['b']);
  });

  it('spreads labels that are decided together', () => {
    const nodes = ['a', 'b', 'c', 'd', 'e'];
    const chosen = Array.from({ length: 20 }, (_, index) => choose([], nodes, undefined, `label-${index}`));
    expect(new Set(chosen.flat())).toEqual(new Set(nodes));
  });

  it.each<[string, Partial<RBridgeFacts>, Partial<RBridgeFacts>, boolean]>([
    ['is heard by its neighbour', {}, {}, true],
    ['has no neighbours', { hears: [] }, { hears: [] }, true],
    ['is missing from a list that was cut short', {}, { hears: [], hearsMore: true }, true],
    ['is no longer heard', {}, { hears: [] }, false],
    ['is drained', { overload: true }, {}, false],
    ['has stopped', { ready: false }, {}, false],
  ])('judges the fitness of a node that %s', (_, own, neighbour, fit) => {
    const sound = { ready: true, overload: false, hearsMore: false, lans: [] };
    const rbridges = new Map([
      ['a', { ...sound, systemId: 'A', hears: ['B'], ...own }],
      ['b', { ...sound, systemId: 'B', hears: ['A'], ...neighbour }],
    ]);
    const nodes = new Map(['a', 'b'].map((name) => [name, { ready: true, labels: {}, ips: [] }]));
    expect(fitServers(nodes, rbridges).has('a')).toBe(fit);
  });
});
