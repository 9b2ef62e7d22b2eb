import { Command, Option } from 'commander';
import { flush } from '../dataplane/agent/api-client.ts';
import type { FlushReceipt } from '../dataplane/agent/flush-request.ts';
import { counted } from './decode/phrases.ts';
import { outputOption, printJson, type OutputOptions } from './output.ts';
import { socketOption } from './socket-option.ts';

interface FlushOptions extends OutputOptions {
  readonly label?: string[];
  readonly vlan?: string[];
  readonly fgl?: string[];
  readonly allLabels?: true;
  readonly mac?: string[];
  readonly nickname?: string[];
  readonly to?: string;
  readonly socket: string;
}

const DETAILS = `
An address is forgotten if its label, its MAC and the RBridge behind which it was learned all match. Only
learned addresses go: directory entries stay. This node forgets too, unless --to names another. Lists take
commas, and their options may be repeated. Nothing acknowledges a flush.

Examples:
  trill flush --label blue
  trill flush --vlan 10-20,30 --mac 02:00:5e:00:53:01
  trill flush --all-labels --nickname node-b --to node-c`;

function listOption(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text, earlier: string[] | undefined) => [
    ...(earlier ?? []),
    ...text.split(',').map((item) => item.trim()),
  ]);
}

export function flushCommand(): Command {
  return new Command('flush')
    .description('Make RBridges forget the addresses that they learned behind this node, or behind others.')
    .addOption(listOption('--label <names>', 'DataLabels, by name'))
    .addOption(listOption('--vlan <ids>', 'VLANs, as numbers or ranges such as 10-20'))
    .addOption(listOption('--fgl <ids>', 'fine-grained labels, as numbers or ranges'))
    .option('--all-labels', 'every VLAN and fine-grained label')
    .addOption(listOption('--mac <addresses>', 'addresses, or ranges as FIRST-LAST (default: all)'))
    .addOption(
      listOption('--nickname <nodes>', 'whose addresses: node names or nicknames (default: this node)'),
    )
    .option('--to <node>', 'the one node or nickname that is to forget (default: all)')
    .addOption(socketOption())
    .addOption(outputOption())
    .addHelpText('after', DETAILS)
    .action(run);
}

async function run({
  label,
  vlan,
  fgl,
  allLabels,
  mac,
  nickname,
  to,
  socket,
  output,
}: FlushOptions): Promise<void> {
  const request = { labels: label, vlans: vlan, fgls: fgl, allLabels, macs: mac, nicknames: nickname, to };
  const receipt = await flush(socket, request);
  if (output === 'json') printJson(receipt);
  else console.log(lines(receipt).join('\n'));
}

function lines(receipt: FlushReceipt): string[] {
  const { nicknames, labels, macs, forgotten } = receipt;
  return [
    summary(receipt),
    `  learned behind  ${nicknames.join(', ')}`,
    `  labels          ${labels === 'all' ? labels : labels.join(', ')}`,
    `  MACs            ${macs === 'all' ? macs : macs.join(', ')}`,
    ...(forgotten > 0 ? [`This node forgot ${counted(forgotten, 'address', 'addresses')}.`] : []),
  ];
}

function summary({ to, messages, sentIn }: FlushReceipt): string {
  if (messages === 0)
    return `Sent nothing: ${to === 'all' ? 'no other RBridge is in these labels' : `${to} is this node`}.`;
  const where = to === 'all' ? `all RBridges in ${sentIn.join(', ')}` : to;
  return `Sent ${counted(messages, 'Address Flush message')} to ${where}.`;
}
