import { existsSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { type Layout, namespacePath } from './layout.ts';
import { recallAll, terminate } from './processes.ts';
import { readRecord } from './record.ts';
import { runTool } from './tools.ts';

const GRACE_MS = 2000;

/** Removes however much of a lab there is. The record goes last, so a failure here can be tried again. */
export async function tearDown(layout: Layout): Promise<void> {
  const record = readRecord(layout);
  await Promise.all(recallAll(layout).map((own) => terminate(own, GRACE_MS)));
  for (const mount of mountsUnder(layout.folder).reverse()) await runTool('umount', ['--lazy', mount]);
  for (const namespace of record?.namespaces ?? []) {
    if (existsSync(namespacePath(namespace))) await runTool('ip', ['netns', 'delete', namespace]);
  }
  rmSync(layout.folder, { recursive: true, force: true });
}

/** In the order in which they were mounted. */
function mountsUnder(folder: string): string[] {
  if (!existsSync(folder)) return [];
  const prefix = `${realpathSync(folder)}/`;
  return readFileSync('/proc/self/mountinfo', 'utf8')
    .split('\n')
    .map((line) => line.split(' ')[4] ?? '')
    .map((path) =>
      path.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8))),
    )
    .filter((path) => path.startsWith(prefix));
}
