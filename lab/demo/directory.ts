import type { Job } from '../job.ts';
import { until } from '../until.ts';
import type { Stage, Step } from './stage.ts';

/** Between them, these are on every cable of the ring. */
const TAPS = ['a', 'c'].flatMap((node) => ['up0', 'up1'].map((port) => ({ node, port })));
/** A request and a reply in each family, on each of two hops. */
const ECHO_FRAMES = 8;

export const directory: Step = {
  title: 'Every node knows every pod from the directory, so a first packet causes no broadcast',
  async play(stage) {
    const { lab, signal } = stage;
    await stage.run('a', 'trill show directory');
    const blue = (await lab.show('a', 'directory')).labels.find(({ name }) => name === 'blue');
    const db = blue?.entries.find(({ mac }) => mac === lab.pod('db').mac);
    stage.claim(
      db?.node === 'c' && db.ips.includes(stage.address('db')) && db.ips.includes(stage.address('db', 6)),
      "a has db's MAC and addresses, and knows that it is on c",
    );

    const captures: Job[] = [];
    for (const { node, port } of TAPS) {
      const job = stage.start(node, `tcpdump -Z root --immediate-mode -U -i ${port} -w cold-${port}.pcap`);
      captures.push(job);
      await job.prints('listening');
    }
    for (const pod of ['web', 'db']) await stage.run(pod, 'ip neighbor flush all');
    const before = await repliesGiven(stage);
    for (const family of [4, 6] as const) {
      const { status } = await stage.run('web', `ping -c 1 -W 2 ${stage.address('db', family)} >/dev/null`);
      stage.claim(status === 0, `with empty neighbour caches, db answers over IPv${family}`);
    }
    const replies = (await repliesGiven(stage)) - before;
    stage.claim(replies >= 2, `a's kernel answered ${replies} requests for db's MAC itself`);

    const echoes = async (): Promise<boolean> => count(await carried(stage), /echo/) >= ECHO_FRAMES;
    await until('the captures to hold the pings', echoes, { signal });
    for (const job of captures) job.interrupt();
    await Promise.all(captures.map(({ outcome }) => outcome));
    const frames = await carried(stage);
    stage.claim(
      count(frames, /\barp\b|neighbou?r/i) === 0,
      `the four cables carried ${count(frames, /echo/)} echo frames, and no ARP or Neighbor Discovery`,
    );
  },
};

async function repliesGiven({ lab }: Stage): Promise<number> {
  return Object.values((await lab.show('a', 'directory')).replies).reduce((sum, each) => sum + each, 0);
}

/** A summary of each pod's frame in the captures. */
async function carried(stage: Stage): Promise<string[]> {
  const decoded = await Promise.all(
    TAPS.map(({ node, port }) => stage.read(node, `trill decode cold-${port}.pcap -o json`)),
  );
  return decoded
    .flatMap((text) => JSON.parse(text) as { inner?: { summary?: string } }[])
    .flatMap(({ inner }) => inner?.summary ?? []);
}

function count(summaries: readonly string[], pattern: RegExp): number {
  return summaries.filter((summary) => pattern.test(summary)).length;
}
