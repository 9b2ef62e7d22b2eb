// `make demo`: a tour of examples/ring.yaml, in which every step checks what it claims.
import { fileURLToPath } from 'node:url';
import { runInterruptibly } from '../interruption.ts';
import { Lab } from '../lab.ts';
import { readLab } from '../plan.ts';
import { directory } from './directory.ts';
import { fabric, pods } from './fabric.ts';
import { frames } from './frames.ts';
import { healing } from './healing.ts';
import { move } from './move.ts';
import { Stage, type Step } from './stage.ts';
import { isolation, ping, throughput } from './traffic.ts';

const EXAMPLE = 'examples/ring.yaml';
const STEPS: readonly Step[] = [fabric, pods, ping, throughput, directory, isolation, frames, move, healing];

const OPENING = `Building ${EXAMPLE} in network namespaces: four nodes, four cables, no switch.

    a --- b     Each node runs the agent, which makes it a TRILL switch (an RBridge).
    |     |     A prompt such as "a$" names the node or pod in which a command runs.
    d --- c`;

await runInterruptibly(async (signal) => {
  const plan = readLab(fileURLToPath(new URL(`../../../${EXAMPLE}`, import.meta.url)));
  console.log(OPENING);
  // The example's own name may be in use by someone who is trying it out.
  const lab = await Lab.up({ ...plan, name: `demo-${process.pid}` }, { signal });
  try {
    const stage = new Stage(lab, signal);
    for (const [index, step] of STEPS.entries()) {
      stage.heading(`${index + 1}. ${step.title}`);
      await step.play(stage);
    }
  } finally {
    await lab.down();
    console.log('\nThe lab is removed.');
  }
  console.log(`For one that stays: sudo node dist/cmd/trill.js lab up ${EXAMPLE} (see docs/lab.md)`);
});
