import {
  closeSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { replaceFile } from '../../dataplane/linux/replace-file.ts';

let folder: string;
beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'trill-test-'))));
afterEach(() => rmSync(folder, { recursive: true }));

test('a reader that has the old file open keeps all of it', () => {
  const path = join(folder, 'state');
  replaceFile(path, 'old', { durable: false });
  const reader = openSync(path, 'r');
  replaceFile(path, 'new', { durable: true });
  expect([readFileSync(reader, 'utf8'), readFileSync(path, 'utf8')]).toEqual(['old', 'new']);
  expect(statSync(path).mode & 0o777).toBe(0o600);
  closeSync(reader);
});

test('a failed replacement leaves nothing behind', () => {
  mkdirSync(join(folder, 'state'));
  expect(() => replaceFile(join(folder, 'state'), 'new', { durable: false })).toThrow('EISDIR');
  expect(readdirSync(folder)).toEqual(['state']);
});
