// The other end of parser.ts.
import { serialize } from 'node:v8';
import { parentPort } from 'node:worker_threads';
import { declarationsOf } from './declarations.ts';
import type { SourceFile } from './documents.ts';
import { finish } from './steps.ts';

/** One message would be unpacked in one go. Parts of this many take a few milliseconds each. */
const PART_LENGTH = 500;

parentPort?.on('message', (file: SourceFile) => {
  const declarations = finish(declarationsOf(file));
  const parts: Uint8Array<ArrayBuffer>[] = [];
  for (let start = 0; start < declarations.length; start += PART_LENGTH) {
    parts.push(new Uint8Array(serialize(declarations.slice(start, start + PART_LENGTH))));
  }
  parentPort?.postMessage(
    parts,
    parts.map(({ buffer }) => buffer),
  );
});
