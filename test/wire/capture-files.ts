import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { hex } from './hex.ts';

/** A big-endian pcap with microseconds, whose frames are a quarter of a second apart. */
export function pcapOf(frames: Buffer[]): Buffer {
  const records = frames.flatMap((frame, index) => {
    const header = Buffer.alloc(16);
    const fields = [1000 + (index >> 2), (index % 4) * 250_000, frame.length, frame.length];
    fields.forEach((field, at) => header.writeUInt32BE(field, at * 4));
    return [header, frame];
  });
  return Buffer.concat([hex('a1b2c3d4 0002 0004 00000000 00000000 0000ffff 00000001'), ...records]);
}

/** Removed when the test ends. */
export function temporaryFile(content: Buffer): string {
  const folder = mkdtempSync(join(tmpdir(), 'trill-wire-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'capture'), content);
  return join(folder, 'capture');
}

export function tshark(file: string, ...options: string[]): string {
  const fglAsTags = ['-d', 'ethertype==0x893b,vlan'];
  return execFileSync('tshark', ['-r', file, ...fglAsTags, ...options], { encoding: 'utf8', stdio: 'pipe' });
}

/** For each frame, the values that tshark finds for each field, joined by commas. */
export function tsharkFields(file: string, fields: string[]): Record<string, string>[] {
  const output = tshark(file, '-T', 'fields', ...fields.flatMap((field) => ['-e', field]));
  const lines = output.split('\n').slice(0, -1);
  return lines.map((line) =>
    Object.fromEntries(line.split('\t').map((value, index) => [fields[index], value])),
  );
}

/** Puts a prefix before tshark's field names. */
export function under<Value>(prefix: string, fields: Record<string, Value>): Record<string, Value> {
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [`${prefix}.${name}`, value]));
}
