// A node's kernel tables, reached without its agent.
import { join } from 'node:path';
import { mapsFolder } from '../../dataplane/agent/datapath/pins.ts';
import type { EntryOf, KeyOf, MapName } from '../../dataplane/agent/datapath/table.ts';
import { MAPS, type MapLayout } from '../../dataplane/bpf/layout.ts';
import { BpfMap } from '../../dataplane/linux/bpf/map.ts';
import { withPinned } from '../../dataplane/linux/bpf/pin.ts';

export function withMap<Result>(stateDir: string, name: MapName, use: (map: BpfMap) => Result): Result {
  const { key, value } = MAPS[name];
  const used = withPinned(join(mapsFolder(stateDir), name), 'map', (fd) => ({
    result: use(new BpfMap(name, fd, key.size, value.size)),
  }));
  if (!used) throw new Error(`${name} is not pinned`);
  return used.result;
}

export function pinnedBytes(stateDir: string, name: MapName): [key: Buffer, value: Buffer][] {
  return withMap(stateDir, name, (map) => [...map.entries()]);
}

export function readPinned<Name extends MapName>(
  stateDir: string,
  name: Name,
): [KeyOf<Name>, EntryOf<Name>][] {
  const layout = MAPS[name] as MapLayout<KeyOf<Name>, EntryOf<Name>>;
  return Array.from(pinnedBytes(stateDir, name), ([key, value]) => [
    layout.key.read(key, 0),
    layout.value.read(value, 0),
  ]);
}
