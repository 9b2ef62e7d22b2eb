import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ForwardingSysctls } from '../../dataplane/agent/gateway/sysctls.ts';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import { Namespaces } from '../namespaces.ts';

const SWITCH = '/proc/sys/net/ipv4/ip_forward';

/** Runs in a namespace of its own, in which forwarding is off. */
function withStored(content: string, work: (sysctls: ForwardingSysctls, path: string) => void) {
  const [namespaces, folder] = [new Namespaces(), mkdtempSync(join(tmpdir(), 'trill-test-'))];
  onTestFinished(() => {
    namespaces.destroy();
    rmSync(folder, { recursive: true });
  });
  const [path, warnings] = [join(folder, 'sysctls.json'), new Array<string>()];
  writeFileSync(path, content);
  inNamespace(namespaces.create('node').path, () => {
    writeFileSync(SWITCH, '0');
    work(new ForwardingSysctls(folder, undefined, (message) => warnings.push(message)), path);
  });
  return { warnings, left: readdirSync(folder) };
}

test('a damaged record of the sysctls is reported, and later changes are still undone', () => {
  const outcome = withStored('{"version":1,"bo', (sysctls, path) => {
    sysctls.enable('ipv4');
    expect(readFileSync(SWITCH, 'utf8')).toBe('1\n');
    expect(readFileSync(`${path}.damaged`, 'utf8')).toBe('{"version":1,"bo');
    sysctls.restore();
    expect(readFileSync(SWITCH, 'utf8')).toBe('0\n');
  });
  expect(outcome).toEqual({ warnings: [expect.stringContaining('could not be read')], left: [] });
});

test("a later release's record is neither written over nor removed", () => {
  withStored('{"version":2}', (sysctls, path) => {
    expect(() => sysctls.enable('ipv4')).toThrow('has format 2, and this release reads 1');
    expect(() => sysctls.restore()).toThrow('has format 2');
    expect([SWITCH, path].map((file) => readFileSync(file, 'utf8'))).toEqual(['0\n', '{"version":2}']);
  });
});
