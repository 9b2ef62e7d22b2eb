// One CNI call for a lab's pod. Neither waits for the fabric.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Lab } from '../../lab/lab.ts';
import { Layout } from '../../lab/layout.ts';
import { attachPod, detachPod } from '../../lab/pods.ts';

const specOf = (lab: Lab, pod: string) => lab.spec.pods.find(({ name }) => name === pod)!;

export function del(lab: Lab, pod: string): Promise<void> {
  return detachPod(new Layout(lab.name), specOf(lab, pod));
}

/** As a new pod would be added: with the lab file's settings and these, and nothing kept from before. */
export function add(lab: Lab, pod: string, node: string, changes = {}): Promise<void> {
  const layout = new Layout(lab.name);
  rmSync(join(layout.pods, `${pod}.json`));
  return attachPod(layout, { ...specOf(lab, pod), ...changes }, node);
}
