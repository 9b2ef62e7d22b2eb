import { Command } from 'commander';
import { show } from '../dataplane/agent/api-client.ts';
import type { Views } from '../dataplane/agent/views.ts';
import { outputOption, printable, printJson, type OutputOptions } from './output.ts';
import { PAGES } from './show/pages.ts';
import { socketOption } from './socket-option.ts';

interface Options extends OutputOptions {
  readonly socket: string;
}

export function showCommand(): Command {
  const command = new Command('show').description("Show what this node's agent knows.");
  for (const name of Object.keys(PAGES) as (keyof Views)[]) {
    command
      .command(name)
      .description(PAGES[name].description)
      .addOption(socketOption())
      .addOption(outputOption())
      .action((options: Options) => print(name, options));
  }
  return command;
}

async function print<Name extends keyof Views>(name: Name, { socket, output }: Options): Promise<void> {
  const view = await show(socket, name);
  if (output === 'json') printJson(view);
  else console.log(PAGES[name].lines(view).map(printable).join('\n'));
}
