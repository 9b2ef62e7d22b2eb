import { busyCable, framesSent } from './flow.ts';
import type { Step } from './stage.ts';

const PINGS = 800;
const INTERVAL_MS = 5;
const LONGEST_OUTAGE_MS = 1000;

export const healing: Step = {
  title: 'A cable is cut under a fast ping, and the fabric heals',
  async play(stage) {
    const { lab, signal } = stage;
    const atStart = await framesSent(stage, 'a');
    const ping = stage.start('web', `ping -q -c ${PINGS} -i ${INTERVAL_MS / 1000} ${stage.address('db')}`);
    const used = await busyCable(stage, 'a', atStart);
    stage.say(
      `The counters of a's uplinks show the pings leaving by ${used.port}, the cable to ${used.peer}.`,
    );

    await stage.run('a', `ip link set ${used.port} down`);
    const detour = await busyCable(stage, 'a', await framesSent(stage, 'a'));
    await lab.converge({ signal });
    await stage.run('a', 'trill show routes');
    stage.claim(detour.port !== used.port, `the pings now go round by ${detour.peer}`);

    const { stdout } = await stage.finish(ping);
    const [, sent, received] = /(\d+) packets transmitted, (\d+) received/.exec(stdout) ?? [];
    const lost = Number(sent) - Number(received);
    stage.claim(
      lost * INTERVAL_MS < LONGEST_OUTAGE_MS,
      `the cut cost less than ${LONGEST_OUTAGE_MS / 1000} s of traffic: ${lost} of ${sent} pings, sent ${INTERVAL_MS} ms apart`,
    );

    await stage.run('a', `ip link set ${used.port} up`);
    await lab.converge({ signal });
    const route = (await lab.show('a', 'routes')).find(({ node }) => node === 'c');
    stage.claim(route?.nextHops.length === 2, 'with the cable back, a has both paths to c again');
  },
};
