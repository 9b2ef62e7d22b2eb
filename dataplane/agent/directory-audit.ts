// Compares the kernel's directory with the protocol core's.
import type { Claims } from '../rbridge/directory/claims.ts';
import type { RBridge } from '../rbridge/rbridge.ts';
import type { Mac } from '../wire/ids.ts';
import { formatLabel, type DataLabel } from '../wire/label.ts';
import type { DirectoryBinding, DirectoryStation, KernelDirectory, Place } from './datapath/contract.ts';
import { entryFinding, type Check, type Finding } from './datapath/finding.ts';
import type { DirectoryWriter } from './directory-writer.ts';

interface Side<Key extends string, Value> {
  readonly name: string;
  listing(): Iterable<readonly [DataLabel, Key, Value]>;
  claimed(label: DataLabel): { readonly size: number; keys(): Iterable<Key> } | undefined;
  wanted(label: DataLabel, key: Key): Value | undefined;
  found(label: DataLabel, key: Key): Value | undefined;
  same(a: Value, b: Value): boolean;
  rewrite(label: DataLabel, key: Key): void;
}

export function directoryChecks(kernel: KernelDirectory, rbridge: RBridge, writer: DirectoryWriter): Check[] {
  const claimsOf = (label: DataLabel): Claims | undefined =>
    rbridge.overlay.directories.labels.get(label)?.claims;
  const stations: Side<Mac, DirectoryStation> = {
    name: 'directory',
    listing: () => kernel.stations(),
    claimed: (label) => claimsOf(label)?.stations,
    wanted: (label, mac) => writer.stationOf(label, mac, claimsOf(label)?.stations.get(mac)),
    found: (label, mac) => kernel.getStation(label, mac),
    same: (a, b) => a.confidence === b.confidence && a.ipv4 === b.ipv4 && isSamePlace(a.place, b.place),
    rewrite: (label, mac) => writer.changed(label, [mac], []),
  };
  const bindings: Side<string, DirectoryBinding> = {
    name: 'bindings',
    listing: () => kernel.bindings(),
    claimed: (label) => claimsOf(label)?.bindings,
    wanted(label, ip) {
      const claim = claimsOf(label)?.bindings.get(ip);
      return claim && { mac: claim.mac, confidence: claim.confidence };
    },
    found: (label, ip) => kernel.getBinding(label, ip),
    same: (a, b) => a.mac === b.mac && a.confidence === b.confidence,
    rewrite: (label, ip) => writer.changed(label, [], [ip]),
  };

  function* compare<Key extends string, Value>(side: Side<Key, Value>): Generator<Finding | undefined> {
    /** Reads afresh, since a listing may be older than our latest write. */
    const findingAt = (label: DataLabel, key: Key, present: boolean): Finding | undefined => {
      const [wanted, found] = [side.wanted(label, key), side.found(label, key)];
      if (
        (found !== undefined) !== present ||
        (wanted && found ? side.same(wanted, found) : wanted === found)
      )
        return undefined;
      const mend = writer.isBehind(label, key) ? undefined : () => side.rewrite(label, key);
      return entryFinding(side.name, `${formatLabel(label)} ${key}`, wanted, found, mend);
    };
    const seen = new Map<DataLabel, number>();
    for (const [label, key, listed] of side.listing()) {
      const wanted = side.wanted(label, key);
      if (wanted) seen.set(label, (seen.get(label) ?? 0) + 1);
      yield wanted && side.same(wanted, listed) ? undefined : findingAt(label, key, true);
    }
    // A look-up for each key costs far more than the listing, so it is only for a label that came up short.
    for (const label of rbridge.overlay.directories.labels.keys()) {
      const claimed = side.claimed(label);
      if (!claimed || claimed.size === seen.get(label)) continue;
      for (const key of claimed.keys()) yield findingAt(label, key, false);
    }
  }

  return [
    { name: stations.name, findings: () => compare(stations), glance: () => kernel.glanceAt('stations') },
    { name: bindings.name, findings: () => compare(bindings), glance: () => kernel.glanceAt('bindings') },
  ];
}

function isSamePlace(a: Place, b: Place): boolean {
  if (a.kind === 'remote') return b.kind === 'remote' && a.nickname === b.nickname;
  if (a.kind === 'endpoint') return b.kind === 'endpoint' && a.ifindex === b.ifindex;
  return a.kind === b.kind;
}
