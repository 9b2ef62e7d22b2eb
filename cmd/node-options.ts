// Where an agent keeps things on its node, which `trill cleanup` must be told in the same words.
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { socketOption } from './socket-option.ts';

export interface NodeOptions {
  readonly state: string;
  readonly socket: string;
  readonly cniBinDir: string;
  readonly cniConfDir: string;
  readonly netSysctls: string;
}

export function withNodeOptions(command: Command): Command {
  return command
    .option('--state <folder>', 'where the identity, attachments and pinned maps are kept', '/var/lib/trill')
    .addOption(socketOption())
    .option('--cni-bin-dir <folder>', 'where a Kubernetes agent installs the CNI plugin', '/opt/cni/bin')
    .option('--cni-conf-dir <folder>', "where it installs the plugin's configuration", '/etc/cni/net.d')
    .option('--net-sysctls <folder>', 'where the network sysctls can be written', '/proc/sys/net');
}

type Places = Record<'stateDir' | 'socket' | 'binDir' | 'confDir' | 'sysctlDir', string>;

export function placesOf({ state, socket, cniBinDir, cniConfDir, netSysctls }: NodeOptions): Places {
  return {
    stateDir: resolve(state),
    socket,
    binDir: resolve(cniBinDir),
    confDir: resolve(cniConfDir),
    sysctlDir: resolve(netSysctls),
  };
}
