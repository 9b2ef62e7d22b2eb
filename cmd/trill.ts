#!/usr/bin/env node
import { Command } from 'commander';

const program = new Command('trill').description('Run and inspect a TRILL fabric for pods.');

try {
  await program.parseAsync();
} catch (error) {
  console.error(`trill: ${error instanceof Error ? error.message : String(error)}`);
  process.exitCode = 1;
}
