// Compares the kernel's directory with the protocol core's.
import { isDeepStrictEqual } from 'node:util';
import type { Claims } from '../rbridge/directory/claims.ts';
import type { RBridge } from '../rbridge/rbridge.ts';
import type { Mac } from '../wire/ids.ts';
import { formatLabel, type DataLabel } from '../wire/label.ts';
import type { KernelDirectory } from './datapath/contract.ts';
import { entryFinding, type Check, type Finding } from './datapath/finding.ts';
import type { DirectoryWriter } from './directory-writer.ts';

interface Side<Key extends string> {
  readonly name: string;
  kernelKeys(): Iterable<readonly [DataLabel, Key]>;
  wantedKeys(label: DataLabel): Iterable<Key>;
  wanted(label: DataLabel, key: Key): object | undefined;
  found(label: DataLabel, key: Key): object | undefined;
  rewrite(label: DataLabel, key: Key): void;
}

export function directoryChecks(kernel: KernelDirectory, rbridge: RBridge, writer: DirectoryWriter): Check[] {
  const claimsOf = (label: DataLabel): Claims | undefined =>
    rbridge.overlay.directories.labels.get(label)?.claims;
  const stations: Side<Mac> = {
    name: 'directory',
    *kernelKeys() {
      for (const { label, mac } of kernel.stationKeys()) yield [label, mac];
    },
    wantedKeys: (label) => claimsOf(label)?.stations.keys() ?? [],
    wanted: (label, mac) => writer.stationOf(label, mac, claimsOf(label)?.stations.get(mac)),
    found: (label, mac) => kernel.getStation(label, mac),
    rewrite: (label, mac) => writer.changed(label, [mac], []),
  };
  const bindings: Side<string> = {
    name: 'bindings',
    *kernelKeys() {
      for (const { label, ip } of kernel.bindingKeys()) yield [label, ip];
    },
    wantedKeys: (label) => claimsOf(label)?.bindings.keys() ?? [],
    wanted(label, ip) {
      const claim = claimsOf(label)?.bindings.get(ip);
      return claim && { mac: claim.mac, confidence: claim.confidence };
    },
    found: (label, ip) => kernel.getBinding(label, ip),
    rewrite: (label, ip) => writer.changed(label, [], [ip]),
  };

  function* compare<Key extends string>(side: Side<Key>): Generator<Finding | undefined> {
    const findingAt = (label: DataLabel, key: Key, wanted: object | undefined): Finding | undefined => {
      const found = side.found(label, key);
      if (isDeepStrictEqual(wanted, found)) return undefined;
      const mend = writer.isBehind(label, key) ? undefined : () => side.rewrite(label, key);
      return entryFinding(side.name, `${formatLabel(label)} ${key}`, wanted, found, mend);
    };
    for (const [label, key] of side.kernelKeys())
      yield side.wanted(label, key) ? undefined : findingAt(label, key, undefined);
    for (const label of rbridge.overlay.directories.labels.keys())
      for (const key of side.wantedKeys(label)) yield findingAt(label, key, side.wanted(label, key));
  }

  return [
    { name: stations.name, findings: () => compare(stations) },
    { name: bindings.name, findings: () => compare(bindings) },
  ];
}
