import type { Step } from './stage.ts';

/** ping's exit status when it ran and heard nothing. */
const NO_REPLY = 1;

export const ping: Step = {
  title: 'web on a pings db on c, two hops away',
  async play(stage) {
    for (const family of [4, 6] as const) {
      const { status } = await stage.run('web', `ping -c 1 -W 2 ${stage.address('db', family)}`);
      stage.claim(status === 0, `db answers over IPv${family}`);
    }
  },
};

export const throughput: Step = {
  title: 'TCP crosses the two hops, forwarded in the kernel by eBPF',
  async play(stage) {
    const server = stage.start('db', 'iperf3 --server --one-off --forceflush');
    await server.prints('listening');
    const { status, stdout } = await stage.run(
      'web',
      `iperf3 --client ${stage.address('db')} --time 2 --interval 0`,
    );
    const [, rate = '0', unit = 'bits'] = /([\d.]+) (\w?bits)\/sec\s+receiver/.exec(stdout) ?? [];
    stage.claim(status === 0 && Number(rate) > 0, `db received ${rate} ${unit}/s over virtual cables`);
    await server.outcome;
  },
};

export const isolation: Step = {
  title: 'Labels never mix, though blue and green have the same subnet',
  async play(stage) {
    const command = `ping -q -c 1 -W 1 ${stage.address('cache')}`;
    const inside = await stage.run('shop', command);
    stage.claim(inside.status === 0, 'shop (green) reaches cache (green)');
    const outside = await stage.run('web', command);
    // A leaked ping would be answered to shop, which has web's address, so silence alone proves too little.
    const neighbor = await stage.read('web', `ip neighbor show ${stage.address('cache')}`);
    stage.claim(
      outside.status === NO_REPLY && !neighbor.includes('lladdr'),
      'web (blue) cannot reach cache, even by ARP',
    );
  },
};
