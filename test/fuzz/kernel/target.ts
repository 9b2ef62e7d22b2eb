// An input is text: "complete" or "partial", and then a line for each frame, with its port and its hex.
import assert from 'node:assert/strict';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { End } from '../../datapath/test-bed.ts';
import type { Target } from '../target.ts';
import { PODS } from './campus.ts';
import type { Fate } from './fate.ts';
import { FrameGenerator } from './generator.ts';
import { checkInvariants } from './invariants.ts';
import { Model } from './model.ts';
import { bytes, size } from './reading.ts';
import type { Subject } from './subject.ts';

const ENDS = 'red red red open open open redToo blue fine north north south east lan lan lan lanToo'.split(
  ' ',
) as End[];
const FRAMES = 12;
const LONGEST_LAN_FRAME = 1514;
const PATIENCE_MS = 3000;

const byText = (a: string[], b: string[]): number => a.join().localeCompare(b.join());
const hasTag = (frame: string): boolean => /^.{24}(8100|88a8)/.test(frame);
/** Linux drops a shorter one before any program or socket sees it. */
const isReceivable = (frame: string): boolean => size(frame) >= (hasTag(frame) ? 20 : 14);

export function kernelTarget(subject: () => Subject): Target {
  return {
    quick: 250,
    generate(random) {
      const generator = new FrameGenerator(random);
      const lines = Array.from({ length: FRAMES }, () => {
        const end = random.pick(ENDS);
        const frame = bytes(generator.from(end), 0, end.startsWith('lan') ? LONGEST_LAN_FRAME : 3000);
        return `${end} ${isReceivable(frame) ? frame : frame.padEnd(40, '0')}`;
      });
      return Buffer.from([random() < 0.3 ? 'complete' : 'partial', ...lines].join('\n'));
    },
    async run(input) {
      const [kind, ...lines] = input.toString().split('\n');
      const model = new Model(kind === 'complete');
      subject().reset(kind === 'complete');
      let forwarded = 0;
      for (const line of lines) {
        const [end, frame] = line.split(' ') as [End, string];
        try {
          forwarded += Number(await compare(subject(), model, end, frame));
        } catch (cause) {
          throw new Error(`in a ${kind} label, from ${line}`, { cause });
        }
      }
      assert.deepEqual(subject().learned(), model.stations.learned);
      return forwarded >= lines.length / 3;
    },
  };
}

/**
 * BPF_PROG_RUN neither follows a redirect nor sets an outer tag aside as an interface does. Those frames go
 * down the cable too. Returns whether the frame came out anywhere.
 */
async function compare(subject: Subject, model: Model, end: End, frame: string): Promise<boolean> {
  const isPod = PODS.some((pod) => pod.end === end);
  const result = hasTag(frame) && !isPod ? undefined : subject.run(end, frame);
  if (result) {
    const fate = model.receive(end, frame);
    assert.equal(result.action === 'left', fate.left, `the verdict is ${result.action}`);
    if (fate.left) assert.equal(result.frame, frame);
    if (result.action !== 'redirected') {
      assert(fate.left || result.action === 'shot', `the verdict is ${result.action}`);
      await expectEffects(subject, fate, end, frame);
      if (!isPod || !hasTag(frame)) return fate.arrivals.length > 0;
    } else if (!fate.unspecified) {
      // A tag that the program pushed is beside the frame, and not in it.
      const due = fate.arrivals.map(([, sent]) =>
        hasTag(sent) && !hasTag(result.frame) ? bytes(sent, 0, 12) + bytes(sent, 16) : sent,
      );
      assert.deepEqual({ frames: [result.frame], drops: [] }, { frames: due, drops: fate.drops });
    }
  }
  const fate = model.receive(end, frame);
  subject.send(end, frame);
  await expectEffects(subject, fate, end, frame);
  return fate.arrivals.length > 0;
}

async function expectEffects(subject: Subject, fate: Fate, end: End, frame: string): Promise<void> {
  const seen: ReturnType<Subject['takeEffects']> = { arrivals: [], drops: [], toAgent: [] };
  const arrivals = fate.arrivals.filter(([to, sent]) => to === 'lan' || isReceivable(sent)).sort(byText);
  for (const deadline = performance.now() + PATIENCE_MS; ; await setTimeout(1)) {
    if (fate.toAgent) await setImmediate();
    for (const [kind, more] of Object.entries(subject.takeEffects())) seen[kind].push(...more);
    checkInvariants(end, frame, seen.arrivals);
    const drops = fate.drops.map(
      (reasons) => reasons.find((reason) => seen.drops.includes(reason)) ?? reasons.join(' or '),
    );
    const due = { arrivals, drops: drops.sort(), toAgent: fate.toAgent ? [frame] : [] };
    seen.arrivals.sort(byText);
    seen.drops.sort();
    if (fate.unspecified || isDeepStrictEqual(seen, due)) return;
    if (performance.now() > deadline) assert.deepEqual(seen, due);
  }
}
