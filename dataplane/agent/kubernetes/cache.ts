// The last good resources, from which an agent starts while the API server is down. Keys are never stored.
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { dataLabelSpec } from '../../../crds/data-label.ts';
import { interfaceAddressSpec, type InterfaceAddressSpec } from '../../../crds/interface-address.ts';
import { readSpec } from '../../../crds/object.ts';
import { rbridgeSpec, type RBridgeSpec } from '../../../crds/rbridge.ts';
import type { Label } from '../../../crds/resources.ts';
import { messageOf } from '../../cni/errors.ts';
import { replaceFile } from '../../linux/replace-file.ts';
import type { DataLabel } from '../../wire/label.ts';

const VERSION = 1;

export interface Settings {
  readonly labels: readonly Label[];
  readonly rbridge: RBridgeSpec;
  readonly nodeAddresses: readonly (readonly [label: string, ips: readonly string[]])[];
  /** The interface that has the Node's address. */
  readonly nodeInterface?: string | undefined;
}

/** By label, and then by name. */
export type Entries = ReadonlyMap<string, ReadonlyMap<string, InterfaceAddressSpec>>;

/** As leniently as from the API server, so that a release can read what a later one wrote. */
function lenient<Spec>(schema: z.ZodType<Spec>, written: unknown): Spec {
  const read = readSpec(schema, written);
  if (!read.ok) throw new Error(read.problem);
  return read.spec;
}

const storedLabel = z
  .looseObject({
    name: z.string(),
    uid: z.string().optional(),
    id: z.int(),
    directory: z.enum(['Complete', 'Partial']),
    directoryServers: z.array(z.string()),
    terminating: z.boolean().optional(),
  })
  .transform(({ name, uid, id, directory, directoryServers, terminating, ...spec }): Label => ({
    ...lenient(dataLabelSpec, spec),
    name,
    ...(uid !== undefined && { uid }),
    id: id as DataLabel,
    directory,
    directoryServers,
    ...(terminating && { terminating }),
  }));

const storedSettings = z.object({
  labels: z.array(storedLabel),
  rbridge: z.unknown().transform((spec) => lenient(rbridgeSpec, spec)),
  nodeAddresses: z.array(z.tuple([z.string(), z.array(z.union([z.ipv4(), z.ipv6()]))])),
  nodeInterface: z.string().optional(),
});

const storedEntry = z.unknown().transform((spec) => lenient(interfaceAddressSpec, spec));
const storedEntries = z
  .object({ labels: z.array(z.tuple([z.string(), z.array(z.tuple([z.string(), storedEntry]))])) })
  .transform(({ labels }): Entries => new Map(labels.map(([label, entries]) => [label, new Map(entries)])));

export function cacheFolder(stateDir: string): string {
  return join(stateDir, 'kubernetes');
}

/** Two files, since settings change seldom and must not be lost, and entries change with every pod. */
export class ResourceCache {
  private readonly failures = new Map<string, string>();
  private readonly folder: string;

  constructor(
    stateDir: string,
    private readonly warn: (message: string) => void,
  ) {
    this.folder = cacheFolder(stateDir);
  }

  get problems(): string[] {
    return [...this.failures.values()];
  }

  readSettings(): Settings | undefined {
    return this.read('settings.json', storedSettings);
  }

  readEntries(): Entries | undefined {
    return this.read('entries.json', storedEntries);
  }

  /** Returns whether it was written. */
  writeSettings(settings: Settings): boolean {
    return this.write('settings.json', settings, true);
  }

  writeEntries(entries: Entries): boolean {
    const labels = [...entries].map(([label, named]) => [label, [...named]]);
    return this.write('entries.json', { labels }, false);
  }

  private read<Value>(name: string, schema: z.ZodType<Value>): Value | undefined {
    const path = join(this.folder, name);
    if (!existsSync(path)) return undefined;
    try {
      const document: unknown = JSON.parse(readFileSync(path, 'utf8'));
      const { version } = z.object({ version: z.int() }).parse(document);
      if (version !== VERSION) throw new Error(`it has format ${version}, and this release reads ${VERSION}`);
      return schema.parse(document);
    } catch (error) {
      const why = error instanceof z.ZodError ? 'it is damaged' : messageOf(error);
      this.warn(`${path} is not used, and will be made anew from the API server: ${why}`);
      return undefined;
    }
  }

  private write(name: string, content: object, durable: boolean): boolean {
    const path = join(this.folder, name);
    try {
      mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      replaceFile(path, `${JSON.stringify({ version: VERSION, ...content })}\n`, { durable });
      this.failures.delete(name);
      return true;
    } catch (error) {
      this.failures.set(name, `cannot write ${path}, which a restart may need: ${messageOf(error)}`);
      return false;
    }
  }
}
