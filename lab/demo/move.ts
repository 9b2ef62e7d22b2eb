import type { Stage, Step } from './stage.ts';

export const move: Step = {
  title: 'db moves to another node, and keeps its addresses',
  async play(stage) {
    const { lab } = stage;
    const { node: home, mac } = lab.pod('db');
    await stage.read('web', `ping -c 1 -W 2 ${stage.address('db')}`);
    await moveDb(stage, 'd');
    const cached = await stage.run('web', `ip neighbor show ${stage.address('db')}`);
    stage.claim(
      mac !== undefined && lab.pod('db').mac === mac && cached.stdout.includes(mac),
      "db has the same MAC, so web's ARP cache is still right",
    );
    await checkReached(stage, 'd');
    await moveDb(stage, home);
    await checkReached(stage, home);
  },
};

async function moveDb(stage: Stage, node: string): Promise<void> {
  const { lab, signal } = stage;
  stage.say(`CNI DEL on ${lab.pod('db').node}, then ADD on ${node}, as \`trill lab move\` does.`);
  await lab.move('db', node, { signal });
}

async function checkReached(stage: Stage, node: string): Promise<void> {
  const { lab } = stage;
  const { status } = await stage.run('web', `ping -c 1 -W 2 ${stage.address('db')} >/dev/null`);
  const entries = (await lab.show('a', 'directory')).labels.flatMap((label) => label.entries);
  const place = entries.find(({ mac }) => mac === lab.pod('db').mac)?.node;
  stage.claim(
    status === 0 && place === node,
    `a's directory has db on ${node}, and web's first ping reaches it`,
  );
}
