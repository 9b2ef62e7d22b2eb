// One campus of the `paths` benchmark, in a process that is set up as an agent's is.
// Its arguments are the scene, the rounds, and a lab node's namespace and state folder. It prints JSON.
import { setTimeout as pause } from 'node:timers/promises';
import { economizeMemory } from '../../../dataplane/linux/memory.ts';
import { TELL_AFTER } from '../../../dataplane/rbridge/restart/topology-digest.ts';
import { countedDatapath, type Write, type Written } from './counted-maps.ts';
import { SCENES, type Scene } from './link-changes.ts';
import { converge } from './metered-network.ts';
import { labelsOf } from './profile.ts';

/** Simulated time for a change to spread, and for every back-off to end. */
const QUIET_MS = 600;
/** Real time before each change. V8 does its collections in the pauses of the event loop, which an agent has too. */
const REST_MS = 100;

/** One new forwarding state. A link's two ends each report it, so one change can make several. */
export interface Computation extends Written {
  readonly coreMs: number;
  /** What the core left until the maps were written: the directories' members, and the digest for Hellos. */
  afterMs: number;
}

const [scene = '', rounds, namespace = '', stateDir = ''] = process.argv.slice(2);
const build = SCENES[scene];
if (!build) throw new Error(`there is no scene ${JSON.stringify(scene)}`);
await economizeMemory();
const datapath = countedDatapath(namespace, stateDir);
console.log(JSON.stringify(await measure(build(), datapath.write, Number(rounds))));
datapath.close();

/** By link. */
async function measure(
  { campus, subject, links }: Scene,
  write: Write,
  rounds: number,
): Promise<Record<string, Computation[]>> {
  const wish = { stations: [], complete: true };
  subject.setDirectories(new Map(labelsOf(subject.number).map((label) => [label, wish])));
  converge(campus);
  if (subject.forwarding) write(subject.forwarding);

  const results: Record<string, Computation[]> = {};
  for (let round = 0; round < rounds; round++) {
    for (const [name, set] of Object.entries(links)) {
      for (const up of [false, true]) {
        await pause(REST_MS);
        const found = observe(subject, write, () => {
          set(up);
          campus.network.run(QUIET_MS);
          if (up) converge(campus);
        });
        if (found.length === 0)
          throw new Error(`RBridge ${subject.number} computed nothing for the link ${name}`);
        (results[name] ??= []).push(...found);
      }
    }
  }
  return results;
}

/** A computation is charged for each call that brought news of the topology, and for the one that acted on it. */
function observe(subject: Scene['subject'], write: Write, change: () => void): Computation[] {
  const found: Computation[] = [];
  let state = subject.forwarding;
  let stored = subject.rbridge.flooding.database.stores;
  let coreMs = 0;
  let afterAt: number[] = [];
  subject.observer = (tookMs) => {
    const { forwarding, rbridge } = subject;
    if (forwarding !== state || rbridge.flooding.database.stores !== stored) coreMs += tookMs;
    stored = rbridge.flooding.database.stores;
    const last = found.at(-1);
    if (last && afterAt.includes(rbridge.clock.now)) last.afterMs += tookMs;
    if (!forwarding || forwarding === state) return;
    afterAt = [1, TELL_AFTER].map((delay) => rbridge.clock.now + delay);
    found.push({ coreMs, afterMs: 0, ...write(forwarding) });
    [state, coreMs] = [forwarding, 0];
  };
  change();
  subject.observer = undefined;
  return found;
}
