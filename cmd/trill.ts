#!/usr/bin/env node
import { Command } from 'commander';
import { messageOf } from '../crds/message-of.ts';
import { agentCommand } from './agent.ts';
import { cleanupCommand } from './cleanup.ts';
import { decodeCommand } from './decode.ts';
import { flushCommand } from './flush.ts';
import { labCommand } from './lab.ts';
import { operatorCommand } from './operator.ts';
import { printable } from './output.ts';
import { showCommand } from './show.ts';

const program = new Command('trill').description('Run and inspect a TRILL fabric for pods.');
for (const command of [
  agentCommand,
  operatorCommand,
  cleanupCommand,
  showCommand,
  flushCommand,
  decodeCommand,
  labCommand,
])
  program.addCommand(command());

// A reader such as `head` may stop before the output does.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  console.error(`trill: ${messageOf(error).split('\n').map(printable).join('\n')}`);
  // What a failed command had opened must not keep it alive.
  process.exit(1);
}
