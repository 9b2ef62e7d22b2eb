import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { hex } from '../datapath/frames.ts';
import { temporaryFile, tshark } from '../wire/capture-files.ts';
import { newMark, probeOn } from './tracers.ts';

/** Starts tcpdump on a node's uplink. The function that it returns ends it, and gives the file's path. */
export async function capture(lab: Lab, node: string, link: string): Promise<() => Promise<string>> {
  const options = ['--immediate-mode', '-U', '-s2000', '-B32768', '-c50000', '-w-'];
  const tcpdump = lab.spawn(node, ['tcpdump', '-i', link, ...options]);
  onTestFinished(() => void tcpdump.kill());
  const chunks: Buffer[] = [];
  let messages = '';
  tcpdump.stdout?.on('data', (chunk: Buffer) => chunks.push(chunk));
  tcpdump.stderr?.on('data', (chunk: Buffer) => (messages += chunk.toString()));
  await expect.poll(() => messages).toContain('listening on');

  return async () => {
    // Once this frame is in the file, so is all that came before it.
    const mark = newMark();
    probeOn(lab, node, link).send(hex('020000000000 020000000000 88b5', mark));
    await expect.poll(() => Buffer.concat(chunks).includes(mark, 0, 'hex')).toBe(true);
    tcpdump.kill();
    await once(tcpdump, 'close');
    return temporaryFile(Buffer.concat(chunks));
  };
}

const CHECK_SUMS = ['ip', 'tcp', 'udp'].flatMap((protocol) => ['-o', `${protocol}.check_checksum:TRUE`]);

/** The fields that tshark finds in each frame that passes a display filter. Repeats are joined by commas. */
export function dissect(file: string, filter: string, fields: string[]): Record<string, string>[] {
  const output = tshark(
    file,
    ...CHECK_SUMS,
    '-Y',
    filter,
    '-Tfields',
    ...fields.map((field) => `-e${field}`),
  );
  const rows = output.split('\n').slice(0, -1);
  return rows.map((row) => Object.fromEntries(row.split('\t').map((value, at) => [fields[at], value])));
}

/** Some frame must pass the filter, and all that do must have these values. */
export function expectEvery(file: string, filter: string, wanted: Record<string, unknown>): void {
  const distinct = new Map(
    dissect(file, filter, Object.keys(wanted)).map((row) => [JSON.stringify(row), row]),
  );
  expect([...distinct.values()], filter).toEqual([wanted]);
}

/** The latest frame that passes the filter must have these values. */
export function expectLast(file: string, filter: string, wanted: Record<string, unknown>): void {
  expect(dissect(file, filter, Object.keys(wanted)).at(-1), filter).toEqual(wanted);
}
