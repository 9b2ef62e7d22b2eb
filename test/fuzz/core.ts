// Whole frames into a running core. An input is a run of them, each after its link, a delay and its length.
import assert from 'node:assert/strict';
import { LIMITS } from '../../dataplane/bpf/layout.ts';
import { problemsOf } from '../../dataplane/rbridge/problems.ts';
import { decodeFrame } from '../../dataplane/wire/ethernet.ts';
import { type FrameKeys, mutateFrame } from './frames.ts';
import type { Target } from './target.ts';
import { KEY, type Scene, trafficOf } from './traffic.ts';

const FRAMES = 150;
const HEADER = 4;
/** Past the holding time, so that what the frames left behind also expires. */
const AFTERMATH_MS = 12_000;

export function coreTarget(scene: Scene): Target {
  const seeds = trafficOf(scene);
  const esadi = scene().middle.rbridge.overlay.directories.keys?.signing;
  const keys: FrameKeys | undefined = esadi && { isis: KEY, esadi };
  return {
    quick: 2,
    generate: (random) =>
      Buffer.concat(
        Array.from({ length: FRAMES }).flatMap(() => {
          const { link, bytes } = random.pick(seeds);
          const frame = mutateFrame(random, bytes, keys).subarray(0, LIMITS.CONTROL_FRAME);
          return [Buffer.of(link, random.pick([0, 1, 20, 250]), frame.length >> 8, frame.length), frame];
        }),
      ),
    run(input) {
      const { network, middle, links } = scene();
      network.settle();
      for (const { captures } of links)
        captures.push((_: unknown, bytes: Buffer) =>
          assert(decodeFrame(bytes).ok, 'it sent a corrupt frame'),
        );
      let forged = false;
      for (let at = 0; at < input.length; at += HEADER + input.readUInt16BE(at + 2)) {
        const port = middle.endOn(links[input[at]!]).config.id;
        const frame = input.subarray(at + HEADER, at + HEADER + input.readUInt16BE(at + 2));
        middle.drive((rbridge) => rbridge.receive(port, frame));
        network.run(input[at + 1]);
        forged ||= middle.rbridge.flooding.database.sorted().some(({ sequence }) => sequence >= 100);
      }
      network.run(AFTERMATH_MS);
      for (const { rbridge } of network.nodes) problemsOf(rbridge);
      return forged;
    },
  };
}
