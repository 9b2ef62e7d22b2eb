// A node's kernel tables, read without its agent.
import { join } from 'node:path';
import { pinsFolder } from '../../dataplane/agent/datapath/pins.ts';
import type { EntryOf, KeyOf, MapName } from '../../dataplane/agent/datapath/table.ts';
import { LAYOUT_VERSION, MAPS, type MapLayout } from '../../dataplane/bpf/layout.ts';
import { libbpfFunction, succeeded } from '../../dataplane/linux/bpf/libbpf.ts';
import { BpfMap } from '../../dataplane/linux/bpf/map.ts';
import { close } from '../../dataplane/linux/libc.ts';

const openPinned = libbpfFunction<(path: string) => number>('int bpf_obj_get(const char *)');

export function* pinnedBytes(stateDir: string, name: MapName): Generator<[key: Buffer, value: Buffer]> {
  const fd = openPinned(join(pinsFolder(stateDir), `maps-v${LAYOUT_VERSION}`, name));
  succeeded(`open map ${name}`, fd);
  try {
    yield* new BpfMap(name, fd, MAPS[name].key.size, MAPS[name].value.size).entries();
  } finally {
    close(fd);
  }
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
