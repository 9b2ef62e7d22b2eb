import { LIMITS, UNPRUNED } from '../../bpf/layout.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import type { ForwardingState, NextHop, ReversePath } from '../../rbridge/forwarding-state.ts';
import {
  compareIds,
  idBytes,
  NO_NICKNAME,
  type Mac,
  type Nickname,
  type PortId,
  type SystemId,
} from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import { IP_FAMILIES } from '../../wire/multicast/groups.ts';
import { SectionedTable, type Section, type Sections } from './sectioned-table.ts';
import type { Settings } from './settings.ts';
import type { EntryOf } from './table.ts';
import type { Uplinks } from './uplinks.ts';

const HIGHEST_HOP_COUNT = 0x3f;
const ROUTERS_KEY = { ipv4: '00:00:00:00:08:00' as Mac, ipv6: '00:00:00:00:86:dd' as Mac };
const UNPRUNED_KEY = '00:00:00:00:00:00' as Mac;

const ALL_PORTS = Array.from({ length: 255 }, (_, index) => (index + 1) as PortId);

type Ports = readonly PortId[];

/** Keeps the tables of neighbours, routes and trees equal to a `ForwardingState`. */
export class Forwarding {
  readonly #neighbors: SectionedTable<'neighbors', SystemId>;
  readonly #reversePaths: SectionedTable<'reverse_paths', ReversePath>;
  readonly #routes: SectionedTable<'routes', readonly NextHop[]>;
  readonly #branches: SectionedTable<'branches', Ports>;
  readonly #groups: SectionedTable<'group_branches', Ports>;
  readonly #uplinks: Uplinks;
  readonly #settings: Settings;
  /** The ports' interfaces when the last state was written. Absent unless all of it was. */
  #writtenFor: string | undefined;

  constructor(object: BpfObject, uplinks: Uplinks, settings: Settings) {
    this.#neighbors = new SectionedTable<'neighbors', SystemId>(object, 'neighbors', {
      same: (a, b) => a === b,
      entry: idBytes,
    });
    this.#reversePaths = new SectionedTable(object, 'reverse_paths', {
      same: (a, b) => a.port === b.port && a.neighbor === b.neighbor && a.reflect === b.reflect,
      entry: (path) => reversePath(path, uplinks),
    });
    this.#routes = new SectionedTable(object, 'routes', {
      same: (a, b) =>
        a.length === b.length && a.every(({ port, mac }, at) => port === b[at]?.port && mac === b[at].mac),
      entry: (hops) => route(hops, uplinks),
    });
    const ports = {
      same: (a: Ports, b: Ports) => a.length === b.length && a.every((port, at) => port === b[at]),
      entry: (each: Ports) => branches(each, uplinks),
    };
    this.#branches = new SectionedTable(object, 'branches', ports);
    this.#groups = new SectionedTable(object, 'group_branches', ports);
    this.#uplinks = uplinks;
    this.#settings = settings;
  }

  /** Whatever names a port that is no longer an uplink is left out. */
  apply(state: ForwardingState): void {
    const interfaces = ALL_PORTS.map((port) => this.#uplinks.ifindexOf(port)).join();
    const inStep = interfaces === this.#writtenFor;
    this.#writtenFor = undefined;
    const filters = [
      this.#neighbors.differenceTo(neighborSections(state, this.#uplinks), inStep),
      this.#reversePaths.differenceTo(reversePathSections(state), inStep),
    ];
    const routes = { items: state.routes, key: (nickname: Nickname) => nickname };
    const outputs = [
      this.#routes.differenceTo(new Map([['all', routes]]), inStep),
      this.#branches.differenceTo(branchSections(state), inStep),
      this.#groups.differenceTo(groupSections(state), inStep),
    ];
    // RFC 6325 §4.5.2: input filters change no later than output forwarding.
    for (const filter of filters) {
      filter.deleteStale();
      filter.write();
    }
    this.#uplinks.setForwarding(state.ports);
    // A tree is there before frames are ingressed on it, and until they no longer are.
    for (const output of outputs) output.write();
    this.#settings.change({
      nickname: state.nickname ?? NO_NICKNAME,
      hopCount: Math.min(state.hopCount, HIGHEST_HOP_COUNT),
      ingressRoots: state.ingressRoots.slice(0, LIMITS.INGRESS_ROOTS),
    });
    for (const output of outputs) output.deleteStale();
    this.#writtenFor = interfaces;
  }
}

function reversePath(
  { port, neighbor, reflect }: ReversePath,
  uplinks: Uplinks,
): EntryOf<'reverse_paths'> | undefined {
  const ifindex = uplinks.ifindexOf(port);
  return ifindex === undefined ? undefined : { ifindex, system: idBytes(neighbor), reflect };
}

function route(hops: readonly NextHop[], uplinks: Uplinks): EntryOf<'routes'> | undefined {
  const usable = hops.flatMap(({ port, mac }) => {
    const ifindex = uplinks.ifindexOf(port);
    return ifindex === undefined ? [] : [{ ifindex, mac }];
  });
  // Sorted, so that the same hops in another order neither cost a write nor move flows.
  usable.sort((a, b) => a.ifindex - b.ifindex || compareIds(a.mac, b.mac));
  return usable.length > 0 ? { nextHops: usable.slice(0, LIMITS.NEXT_HOPS) } : undefined;
}

function branches(ports: Ports, uplinks: Uplinks): EntryOf<'branches'> {
  return {
    uplinks: [...new Set(ports)].flatMap((port) => uplinks.ifindexOf(port) ?? []).sort((a, b) => a - b),
  };
}

function neighborSections({ ports }: ForwardingState, uplinks: Uplinks): Sections<'neighbors', SystemId> {
  const sections = new Map<string, Section<'neighbors', SystemId, Mac>>();
  for (const { id, neighbors } of ports) {
    const ifindex = uplinks.ifindexOf(id);
    if (ifindex === undefined) continue;
    const items = new Map<Mac, SystemId>();
    neighbors.forEach(({ mac, system }) => items.set(mac, system));
    sections.set(`${id}`, { items, key: (mac) => ({ ifindex, mac }) });
  }
  return sections;
}

function reversePathSections({ trees }: ForwardingState): Sections<'reverse_paths', ReversePath> {
  const sections = new Map<string, Section<'reverse_paths', ReversePath, Nickname>>();
  for (const { root, reversePaths } of trees)
    sections.set(`${root}`, { items: reversePaths, key: (ingress) => ({ root, ingress }) });
  return sections;
}

function branchSections({ trees }: ForwardingState): Sections<'branches', Ports> {
  const sections = new Map<string, Section<'branches', Ports, DataLabel>>();
  for (const { root, portsByLabel, unprunedPorts } of trees) {
    const items = new Map(portsByLabel).set(UNPRUNED, unprunedPorts);
    sections.set(`${root}`, { items, key: (label) => ({ root, label }) });
  }
  return sections;
}

/** Each entry comes before the one that the kernel would fall back on without it. */
function groupSections({ trees }: ForwardingState): Sections<'group_branches', Ports> {
  const sections = new Map<string, Section<'group_branches', Ports, Mac>>();
  for (const { root, byGroup, unprunedPorts } of trees) {
    if (!byGroup) continue;
    const add = (label: DataLabel, items: ReadonlyMap<Mac, Ports>): unknown =>
      sections.set(`${root} ${label}`, { items, key: (mac) => ({ root, label, mac }) });
    for (const [label, { groups, routers }] of byGroup.labels) {
      const items = new Map(groups);
      for (const family of IP_FAMILIES) items.set(ROUTERS_KEY[family], routers[family]);
      add(label, items);
    }
    add(UNPRUNED, new Map([[UNPRUNED_KEY, unprunedPorts]]));
  }
  return sections;
}
