import { expect, test } from 'vitest';
import { problemsOf, resourcesOf } from './documents.ts';

const KEY = 'Zq7xW9vK2mPq4Rt8Yb3N';
const OTHER = 'another-key-of-length';
const secret = (body: string) => `apiVersion: v1\nkind: Secret\nmetadata: {name: trill-keys}\n${body}\n`;
const base64 = (text: string) => Buffer.from(text).toString('base64');

test('a lone key signs without being named', () => {
  expect(resourcesOf(secret(`stringData: {key-0: ${KEY}}`)).keys).toEqual({
    active: 0,
    secrets: new Map([[0, Buffer.from(KEY)]]),
  });
});

test('data is base64, and stringData overrides it', () => {
  const data = `data: {key-1: ${base64(KEY)}, key-65535: ${base64(KEY)}, active: ${base64('1\n')}}`;
  expect(resourcesOf(secret(data)).keys?.active).toBe(1);
  expect(resourcesOf(secret(`${data}\nstringData: {key-65535: ${OTHER}, active: 65535}`)).keys).toEqual({
    active: 65535,
    secrets: new Map([
      [1, Buffer.from(KEY)],
      [65535, Buffer.from(OTHER)],
    ]),
  });
});

test.each([
  ['stringData: {}', '4:13: stringData: holds no key'],
  ['stringData: {key-1: fifteen-bytes-x}', '4:21: stringData.key-1: a key needs at least 16 bytes'],
  ['stringData: {key-1: 12345678901234567890}', '4:21: stringData.key-1: must be text'],
  [`stringData: {key-65536: ${KEY}}`, '4:14: stringData: an entry must be named active, or key-<id>'],
  [`stringData: {key-1: ${KEY}, key-2: ${OTHER}}`, 'stringData: add an entry named active'],
  [`stringData: {key-1: ${KEY}, active: "2"}`, 'stringData.active: must be the ID of one of the keys (1)'],
  [`data: {key-1: ${OTHER}}`, '4:15: data.key-1: is not base64'],
])('%s is refused', (body, problem) => {
  expect(problemsOf(secret(body))).toEqual([expect.stringContaining(problem)]);
});

test('a Secret of another name is refused, since ignoring a misspelt one would turn authentication off', () => {
  expect(problemsOf(secret(`stringData: {key-1: ${KEY}}`).replace('trill-keys', 'trill-key'))).toEqual([
    'a.yaml:3:18: metadata.name: must be trill-keys: no other Secret is read',
  ]);
});

test.each([
  ...['*', '!', '!!', '|', '>', '"', '@', '%', '[', '{', '"\\x', '"a" ', 'a: '].map((start) =>
    secret(`stringData:\n  key-1: ${start}${KEY}`),
  ),
  secret(`stringData:\n  key-1:${KEY}`),
  secret(`stringData: {key-1:${KEY}}`),
  secret(`stringData: {active: ${KEY}, key-1: ${OTHER}}`),
  secret(`stringData:\n  ${KEY}: a\n  ${KEY}: b`),
  secret(`stringData:\n\tkey-1: ${KEY}`),
  secret(`${KEY}: a`),
  secret(`type: ${KEY}`),
  `apiVersion: v1\nkind: Secret\n  ${KEY}`,
  `apiVersion: v1\nkind: Secret\nmetadata: ${KEY}`,
  KEY,
])('the problem with %j does not show the key', (text) => {
  const problems = problemsOf(text).join('\n');
  expect(problems).toMatch(/^a\.yaml:\d+:\d+: /);
  expect(problems).not.toContain(KEY.slice(2, 8));
});
