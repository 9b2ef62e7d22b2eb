// Marked frames, and where they turn up.
import { randomBytes } from 'node:crypto';
import { expect, onTestFinished } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { BROADCAST, hex, ipv4, udp } from '../datapath/frames.ts';
import { Probe } from '../datapath/probe.ts';
import { namespaceOf } from './labs.ts';
import { addressesOf, answers } from './pings.ts';

/** From consecutive ports, which is enough for every tree to carry some. */
export const BROADCASTS = 8;
export const FLOWS = 64;

export const newMark = () => randomBytes(8).toString('hex');

/** Closed when the test ends. It hears what arrives on the interface, and not what leaves. */
export function probeOn(lab: Lab, member: string, link = 'eth0'): Probe {
  const probe = new Probe(namespaceOf(lab, member), link);
  onTestFinished(() => probe.close());
  return probe;
}

export function marked(probe: Probe, mark: string): string[] {
  return probe.received().filter((frame) => frame.endsWith(mark));
}

function datagram(lab: Lab, from: string, to: string | undefined, port: number, mark: string): string {
  const addressing = (pod: string) => [lab.pod(pod).mac!, addressesOf(lab, pod)[0]!] as const;
  const [fromMac, fromIp] = addressing(from);
  const [toMac, toIp] = to ? addressing(to) : [BROADCAST, '10.0.0.255'];
  return hex(toMac, fromMac, ipv4(fromIp, toIp, '11', udp(port, 9, mark)));
}

/** Returns the frames that were sent, which all end in the mark. */
export function broadcast(lab: Lab, from: string, mark: string): string[] {
  const probe = probeOn(lab, from);
  const frames = Array.from({ length: BROADCASTS }, (_, n) => datagram(lab, from, undefined, 5000 + n, mark));
  for (const frame of frames) probe.send(frame);
  return frames;
}

/** Each pod's broadcasts must reach each other pod of its label once and unchanged, and no other pod. */
export async function expectExactBroadcasts(lab: Lab, pods = lab.spec.pods): Promise<void> {
  const listeners = pods.map((pod) => ({ ...pod, probe: probeOn(lab, pod.name) }));
  const heard: Record<string, () => string[]> = {};
  const due: Record<string, string[]> = {};
  const arrivals = () => Object.fromEntries(Object.entries(heard).map(([path, get]) => [path, get().sort()]));
  for (const from of pods) {
    const mark = newMark();
    const frames = broadcast(lab, from.name, mark);
    for (const { name, label, probe } of listeners) {
      heard[`${from.name} > ${name}`] = () => marked(probe, mark);
      due[`${from.name} > ${name}`] = label === from.label && name !== from.name ? frames : [];
    }
    await expect.poll(arrivals, { timeout: 5000 }).toEqual(due);
  }
  // A copy that took a longer way has arrived by the time that every agent has answered twice.
  await lab.converge();
  expect(arrivals()).toEqual(due);
}

/** Sends three frames of each flow, and says for each frame by which uplink it reached the receiver's node. */
export async function pathsOfFlows(lab: Lab, from: string, to: string): Promise<string[][]> {
  expect(await answers(lab, from, addressesOf(lab, to)[0]!)).toBe(true);
  const { node } = lab.pod(to);
  const uplinks = (await lab.show(node, 'status')).ports.map(({ name }) => ({
    name,
    probe: probeOn(lab, node, name),
  }));
  const [sender, receiver] = [probeOn(lab, from), probeOn(lab, to)];
  const marks = Array.from({ length: FLOWS }, newMark);
  const pathsOf = (mark: string) => uplinks.flatMap(({ name, probe }) => marked(probe, mark).map(() => name));
  for (let round = 1; round <= 3; round++) {
    marks.forEach((mark, flow) => sender.send(datagram(lab, from, to, 40_001 + flow, mark)));
    const counts = () => marks.map((mark) => [marked(receiver, mark).length, pathsOf(mark).length]);
    await expect.poll(counts, { timeout: 5000 }).toEqual(marks.map(() => [round, round]));
  }
  return marks.map(pathsOf);
}
