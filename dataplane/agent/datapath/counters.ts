import { encode, u32, u64 } from '../../bpf/c-types.ts';
import { DROP_REASONS, type DropReason } from '../../bpf/drop-reasons.ts';
import { REPLY_KINDS } from '../../bpf/layout.ts';
import { BpfMap, possibleCpus } from '../../linux/bpf/map.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import type { DropCount, ReplyCounts } from './contract.ts';

export function readDrops(object: BpfObject): DropCount[] {
  return Object.entries(DROP_REASONS).map(([name, explanation], position) => ({
    name,
    explanation,
    // Index 0 stands for no drop.
    count: total(object, 'drops', position + 1),
  }));
}

export function readDrop(object: BpfObject, reason: DropReason): number {
  return total(object, 'drops', Object.keys(DROP_REASONS).indexOf(reason) + 1);
}

export function readReplies(object: BpfObject): ReplyCounts {
  const counts = REPLY_KINDS.map((kind, index) => [kind, total(object, 'replies', index)]);
  return Object.fromEntries(counts) as ReplyCounts;
}

function total(object: BpfObject, name: 'drops' | 'replies', index: number): number {
  const counters = new BpfMap(name, object.mapFd(name), u32.size, u64.size * possibleCpus());
  const perCpu = counters.get(encode(u32, index)) ?? Buffer.alloc(0);
  let count = 0;
  for (let at = 0; at < perCpu.length; at += u64.size) count += Number(u64.read(perCpu, at));
  return count;
}
