import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { Command, Option } from 'commander';
import type { AttachMode } from '../dataplane/agent/datapath/contract.ts';
import { socketOption } from './socket-option.ts';

interface Options {
  readonly node: string;
  readonly config: string;
  readonly state: string;
  readonly socket: string;
  readonly uplink?: string[];
  readonly attach?: AttachMode;
  readonly logLevel: string;
}

export function agentCommand(): Command {
  return new Command('agent')
    .description("Run this node's RBridge, on the resources in a folder. Forwarding goes on when it stops.")
    .addOption(
      new Option('--node <name>', "this node's name").default(hostname().toLowerCase(), 'the host name'),
    )
    .option('--config <folder>', 'resources as YAML or JSON, reloaded on change', '/etc/trill')
    .option('--state <folder>', 'where the identity, attachments and pinned maps are kept', '/var/lib/trill')
    .addOption(socketOption())
    .option(
      '--uplink <patterns...>',
      "uplinks, unless the node's RBridge names them (default: every physical NIC)",
    )
    .addOption(
      new Option('--attach <hook>', 'how to attach to interfaces (default: by kernel)').choices([
        'tcx',
        'clsact',
      ]),
    )
    .addOption(
      new Option('--log-level <level>', 'the least that is logged')
        .choices(['debug', 'info', 'warn', 'error'])
        .default('info'),
    )
    .action(run);
}

async function run({ node, config, state, socket, uplink = [], attach, logLevel }: Options): Promise<void> {
  const [{ pino }, { objectName }, { runStandalone }] = await Promise.all([
    import('pino'),
    import('../crds/api.ts'),
    import('../dataplane/agent/standalone.ts'),
  ]);
  const name = objectName.safeParse(node);
  if (!name.success) throw new Error(`--node: ${name.error.issues[0]?.message}`);
  if (process.getuid?.() !== 0)
    throw new Error('the agent loads eBPF programs and makes interfaces: run it as root');

  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  const log = pino({
    level: logLevel,
    base: { node },
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  });
  const places = { configDir: resolve(config), stateDir: resolve(state), socket };
  await runStandalone({ node, ...places, uplinkPatterns: uplink, attach, log }, stop.signal);
}
