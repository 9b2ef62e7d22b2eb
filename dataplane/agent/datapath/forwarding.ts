import { LIMITS, UNPRUNED } from '../../bpf/layout.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import type { ForwardingState } from '../../rbridge/forwarding-state.ts';
import { compareIds, idBytes, NO_NICKNAME, type Mac, type PortId } from '../../wire/ids.ts';
import { IP_FAMILIES } from '../../wire/multicast/groups.ts';
import type { Settings } from './settings.ts';
import { Table, type EntryOf, type KeyOf, type MapName } from './table.ts';
import type { Uplinks } from './uplinks.ts';

const HIGHEST_HOP_COUNT = 0x3f;
const ROUTERS_KEY = { ipv4: '00:00:00:00:08:00' as Mac, ipv6: '00:00:00:00:86:dd' as Mac };
const UNPRUNED_KEY = '00:00:00:00:00:00' as Mac;

type Entries<Name extends MapName> = Iterable<[KeyOf<Name>, EntryOf<Name>]>;

/** Keeps the tables of neighbours, routes and trees equal to a `ForwardingState`. */
export class Forwarding {
  readonly #neighbors: Table<'neighbors'>;
  readonly #reversePaths: Table<'reverse_paths'>;
  readonly #routes: Table<'routes'>;
  readonly #branches: Table<'branches'>;
  readonly #groups: Table<'group_branches'>;
  readonly #uplinks: Uplinks;
  readonly #settings: Settings;

  constructor(object: BpfObject, uplinks: Uplinks, settings: Settings) {
    this.#neighbors = new Table(object, 'neighbors');
    this.#reversePaths = new Table(object, 'reverse_paths');
    this.#routes = new Table(object, 'routes');
    this.#branches = new Table(object, 'branches');
    this.#groups = new Table(object, 'group_branches');
    this.#uplinks = uplinks;
    this.#settings = settings;
  }

  /** Whatever names a port that is no longer an uplink is left out. */
  apply(state: ForwardingState): void {
    const filters = [
      this.#neighbors.differenceTo(neighborEntries(state, this.#uplinks)),
      this.#reversePaths.differenceTo(reversePathEntries(state, this.#uplinks)),
    ];
    const outputs = [
      this.#routes.differenceTo(routeEntries(state, this.#uplinks)),
      this.#branches.differenceTo(branchEntries(state, this.#uplinks)),
      this.#groups.differenceTo(groupEntries(state, this.#uplinks)),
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
  }
}

function* neighborEntries({ ports }: ForwardingState, uplinks: Uplinks): Entries<'neighbors'> {
  for (const { id, neighbors } of ports) {
    const ifindex = uplinks.ifindexOf(id);
    if (ifindex === undefined) continue;
    for (const { mac, system } of neighbors) yield [{ ifindex, mac }, idBytes(system)];
  }
}

function* reversePathEntries({ trees }: ForwardingState, uplinks: Uplinks): Entries<'reverse_paths'> {
  for (const { root, reversePaths } of trees) {
    for (const [ingress, { port, neighbor, reflect }] of reversePaths) {
      const ifindex = uplinks.ifindexOf(port);
      if (ifindex === undefined) continue;
      yield [
        { root, ingress },
        { ifindex, system: idBytes(neighbor), reflect },
      ];
    }
  }
}

function* routeEntries({ routes }: ForwardingState, uplinks: Uplinks): Entries<'routes'> {
  for (const [nickname, hops] of routes) {
    const usable = hops.flatMap(({ port, mac }) => {
      const ifindex = uplinks.ifindexOf(port);
      return ifindex === undefined ? [] : [{ ifindex, mac }];
    });
    // Sorted, so that the same hops in another order neither cost a write nor move flows.
    usable.sort((a, b) => a.ifindex - b.ifindex || compareIds(a.mac, b.mac));
    if (usable.length > 0) yield [nickname, { nextHops: usable.slice(0, LIMITS.NEXT_HOPS) }];
  }
}

function branches(ports: readonly PortId[], uplinks: Uplinks): EntryOf<'branches'> {
  return {
    uplinks: [...new Set(ports)].flatMap((port) => uplinks.ifindexOf(port) ?? []).sort((a, b) => a - b),
  };
}

function* branchEntries({ trees }: ForwardingState, uplinks: Uplinks): Entries<'branches'> {
  for (const { root, portsByLabel, unprunedPorts } of trees) {
    for (const [label, ports] of portsByLabel) yield [{ root, label }, branches(ports, uplinks)];
    yield [{ root, label: UNPRUNED }, branches(unprunedPorts, uplinks)];
  }
}

/** Each entry comes before the one that the kernel would fall back on without it. */
function* groupEntries({ trees }: ForwardingState, uplinks: Uplinks): Entries<'group_branches'> {
  for (const { root, byGroup, unprunedPorts } of trees) {
    if (!byGroup) continue;
    for (const [label, { groups, routers }] of byGroup.labels) {
      for (const [mac, ports] of groups) yield [{ root, label, mac }, branches(ports, uplinks)];
      for (const family of IP_FAMILIES)
        yield [{ root, label, mac: ROUTERS_KEY[family] }, branches(routers[family], uplinks)];
    }
    yield [{ root, label: UNPRUNED, mac: UNPRUNED_KEY }, branches(unprunedPorts, uplinks)];
  }
}
