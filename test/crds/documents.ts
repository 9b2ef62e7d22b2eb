import type { Resources } from '../../crds/resources.ts';
import { loadFiles } from '../../crds/standalone/load.ts';
import { formatProblem } from '../../crds/standalone/problem.ts';

/** The spec is on line 4, and its text starts in column 7. */
export function resource(kind: string, name: string, spec = ''): string {
  return `apiVersion: fabric.trill.dev/v1alpha1\nkind: ${kind}\nmetadata: {name: ${name}}\n${spec && `spec: ${spec}\n`}`;
}

export function resourcesOf(content: string | Uint8Array): Resources {
  const loaded = loadFiles([{ name: 'a.yaml', content }]);
  if (!loaded.ok) throw new Error(loaded.problems.map(formatProblem).join('\n'));
  return loaded.resources;
}

/** The files are called a.yaml, b.yaml and so on. */
export function problemsOf(...contents: (string | Uint8Array)[]): string[] {
  const loaded = loadFiles(contents.map((content, index) => ({ name: `${'abc'[index]}.yaml`, content })));
  return loaded.ok ? [] : loaded.problems.map(formatProblem);
}
