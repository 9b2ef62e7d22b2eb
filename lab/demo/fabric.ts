import type { Step } from './stage.ts';

export const fabric: Step = {
  title: 'The nodes find each other by IS-IS, with no addresses or routes configured',
  async play(stage) {
    await stage.run('a', 'trill show routes');
    const routes = await stage.lab.show('a', 'routes');
    const hops = routes.find(({ node }) => node === 'c')?.nextHops ?? [];
    stage.claim(
      routes.length === stage.lab.spec.nodes.length - 1 && hops.length === 2,
      'a reaches every node, and c by two paths of equal cost',
    );
  },
};

export const pods: Step = {
  title: 'Pods join networks, called labels, through the trill-cni executable',
  async play(stage) {
    const all = stage.lab.spec.pods.map(({ name }) => stage.lab.pod(name));
    for (const { name, node, label, ips } of all) {
      stage.say(`${name.padEnd(6)} on ${node}, label ${label.padEnd(6)} ${ips.join(' ')}`);
    }
    await stage.run('web', 'ip -brief address show eth0');
    const addressed = await Promise.all(
      all.map(async ({ name, ips }) => {
        const words = (await stage.read(name, 'ip -brief address show eth0')).split(/\s+/);
        return ips.every((ip) => words.includes(ip));
      }),
    );
    stage.claim(addressed.every(Boolean), 'CNI ADD gave each pod an eth0 with its addresses');
  },
};
