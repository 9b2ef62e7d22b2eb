// The C executable's parsers under ASan and UBSan, with JSON.parse as the judge.
import assert from 'node:assert/strict';
import { isUtf8 } from 'node:buffer';
import { execFileSync, spawn } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { DIST } from '../cni/plugin.ts';
import { CONFIG } from './cni.ts';
import { jsonLike, type Target, textLike } from './target.ts';

const PROGRAM = join(DIST, 'fuzz/relay');
const SANITIZERS = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all'];
const LONGEST_PATH = 107;

function start(): (input: Buffer) => Promise<unknown> {
  mkdirSync(dirname(PROGRAM), { recursive: true });
  execFileSync('gcc', [
    '-std=gnu11',
    '-g',
    ...SANITIZERS,
    '-o',
    PROGRAM,
    join(import.meta.dirname, 'relay.c'),
  ]);
  const child = spawn(PROGRAM, { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill());
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return async (input) => {
    child.stdin.write(Buffer.concat([new Uint8Array(Uint32Array.of(input.length).buffer), input]));
    const { value, done } = await lines.next();
    assert(!done, 'the program has died');
    return JSON.parse(value);
  };
}

/** Undefined for what is not a JSON object, or may name the socket twice. */
function judged(input: Buffer): { socket?: unknown } | undefined {
  try {
    const text = input.toString();
    const value = JSON.parse(text);
    const repeats = text.split('"socket"').length !== JSON.stringify(value).split('"socket"').length;
    return isUtf8(input) && !repeats && text.trimStart().startsWith('{') ? value : undefined;
  } catch {
    return undefined;
  }
}

const generators = [
  jsonLike(CONFIG),
  textLike(
    String.raw`{"a": ["socket", "\"socket\": {"], "s\u006fcket" : "\/run\u002fa\\b"}`,
    `{"socket":"/${'a'.repeat(LONGEST_PATH - 2)}"}`,
    'HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n{}\n',
  ),
];
let ask: ReturnType<typeof start> | undefined;

export const RELAY_TARGET: Target = {
  quick: 500,
  generate: (random) => random.pick(generators)(random),
  async run(input) {
    ask ??= start();
    const [found, config] = [await ask(input), judged(input)];
    if (!config) return false;
    const { socket } = config;
    const plain = typeof socket === 'string' && /^[ -~]*$/.test(socket) && socket.length <= LONGEST_PATH;
    if (socket === undefined) assert.equal(found, null);
    else if (plain || found !== false) assert.equal(found, socket);
    return true;
  },
};
