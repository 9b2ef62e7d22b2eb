import type { Job } from '../job.ts';
import { busyCable, framesSent, TELLING_FRAMES } from './flow.ts';
import type { Stage, Step } from './stage.ts';

/** Sets one ping apart from whatever else the pods send. */
const PING_BYTES = 1000;

interface DecodedFrame {
  readonly trill?: { ingress: number; egress: number; hopCount: number };
  readonly inner?: { summary?: string };
}

export const frames: Step = {
  title: 'On the cables it is standard TRILL: one ping, before and after the node in the middle',
  async play(stage) {
    const { lab } = stage;
    const db = stage.address('db');
    const before = await framesSent(stage, 'a');
    await stage.read('web', `ping -q -f -c ${TELLING_FRAMES} -w 5 ${db}`);
    const { peer: middle } = await busyCable(stage, 'a', before);

    const captures = [await capture(stage, middle, 'a'), await capture(stage, middle, 'c')];
    await stage.run('web', `ping -c 1 -W 2 -s ${PING_BYTES} ${db} >/dev/null`);
    await Promise.all(captures.map(({ outcome }) => outcome));
    const first = await decode(stage, middle, 'a');
    const second = await decode(stage, middle, 'c');

    const [a, c] = await Promise.all([lab.show('a', 'status'), lab.show('c', 'status')]);
    stage.claim(
      [first, second].every(
        ({ trill, inner }) =>
          trill?.ingress === a.nickname &&
          trill.egress === c.nickname &&
          inner?.summary?.includes('echo request'),
      ),
      "the pod's frame travels inside one from a's nickname to c's",
    );
    const spent = Number(first.trill?.hopCount) - Number(second.trill?.hopCount);
    stage.claim(spent === 1, `${middle} passed it on with one hop less`);
  },
};

async function capture(stage: Stage, node: string, peer: string): Promise<Job> {
  const { name } = stage.lab.uplink(node, peer);
  const filter = `ether proto 0x22f3 and greater ${PING_BYTES}`;
  const job = stage.start(node, `tcpdump -Z root --immediate-mode -i ${name} -c 1 -w ${name}.pcap ${filter}`);
  await job.prints('listening');
  return job;
}

async function decode(stage: Stage, node: string, peer: string): Promise<DecodedFrame> {
  const command = `trill decode ${stage.lab.uplink(node, peer).name}.pcap`;
  await stage.run(node, command);
  return (JSON.parse(await stage.read(node, `${command} -o json`)) as DecodedFrame[])[0] ?? {};
}
