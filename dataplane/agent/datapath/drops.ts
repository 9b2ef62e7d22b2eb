import { encode, u64 } from '../../bpf/c-types.ts';
import { DROP_REASONS } from '../../bpf/drop-reasons.ts';
import { MAPS } from '../../bpf/layout.ts';
import { BpfMap, possibleCpus } from '../../linux/bpf/map.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import type { DropCount } from './contract.ts';

export function readDrops(object: BpfObject): DropCount[] {
  const { key } = MAPS.drops;
  const counters = new BpfMap('drops', object.mapFd('drops'), key.size, u64.size * possibleCpus());
  return Object.entries(DROP_REASONS).map(([name, explanation], position) => {
    // Index 0 stands for no drop.
    const perCpu = counters.get(encode(key, position + 1)) ?? Buffer.alloc(0);
    let count = 0;
    for (let at = 0; at < perCpu.length; at += u64.size) count += Number(u64.read(perCpu, at));
    return { name, explanation, count };
  });
}
