// A pinned map, used as anyone with access to the bpffs could.
import { MAPS } from '../../dataplane/bpf/layout.ts';
import type { MapName } from '../../dataplane/agent/datapath/table.ts';
import type { BpfMap } from '../../dataplane/linux/bpf/map.ts';
import { withMap } from '../../lab/bench/pinned-maps.ts';

export { withMap };

/** One that no real entry has. */
export function strayKey(name: MapName, number: number): Buffer {
  const key = Buffer.alloc(MAPS[name].key.size);
  if (key.length === 2) key.writeUInt16LE(0x8000 + number);
  else if (MAPS[name].type !== 'LPM_TRIE') key.writeUInt32LE(0x7f00_0000 + number);
  else key.writeBigUInt64LE((BigInt(0x7f00_0000 + number) << 32n) | 32n);
  return key;
}

/** Takes all the map's room, and returns a function that gives it back. */
export function fillMap(
  stateDir: string,
  name: MapName,
  value = Buffer.alloc(MAPS[name].value.size),
): () => void {
  const room = withMap(stateDir, name, (map) => MAPS[name].capacity - map.count());
  const eachKey = (change: (map: BpfMap, key: Buffer) => void): void =>
    withMap(stateDir, name, (map) => {
      for (let number = 0; number < room; number++) change(map, strayKey(name, number));
    });
  eachKey((map, key) => map.set(key, value));
  return () => eachKey((map, key) => map.delete(key));
}
