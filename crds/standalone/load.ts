import { type DataLabel, formatLabel } from '../../dataplane/wire/label.ts';
import { completenessOf, dataLabelSchema, standaloneLabelId } from '../data-label.ts';
import { mismatch, quote } from '../fields.ts';
import { interfaceAddressSchema, type InterfaceAddressSpec } from '../interface-address.ts';
import { type Keys, KEYS_SECRET, keysSchema } from '../keys.ts';
import { rbridgeSchema, type RBridgeSpec } from '../rbridge.ts';
import type { Label, Resources } from '../resources.ts';
import { readDocuments, type SourceDocument, type SourceFile } from './documents.ts';
import { formatPlace, presentable, type Problem } from './problem.ts';
import { problemAt, validate } from './validate.ts';

/** All or nothing: a part of a configuration could put a pod on the wrong network. */
export type Loaded =
  | { readonly ok: true; readonly resources: Resources }
  | { readonly ok: false; readonly problems: readonly Problem[] };

const NAME = ['metadata', 'name'];
const UNSUPPORTED_KINDS: readonly unknown[] = ['Appointment'];

export function loadFiles(files: readonly SourceFile[]): Loaded {
  const problems: Problem[] = [];
  const resources = collectResources(
    files.flatMap((file) => readDocuments(file, problems)),
    problems,
  );
  return problems.length === 0 ? { ok: true, resources } : { ok: false, problems: presentable(problems) };
}

/** Validates each document, and all of them against each other. Those with a problem are left out. */
export function collectResources(documents: readonly SourceDocument[], problems: Problem[]): Resources {
  const collection = new Collection(problems);
  for (const document of documents) collection.add(document);
  return {
    labels: collection.labels,
    rbridges: collection.rbridges,
    interfaceAddresses: collection.entries,
    keys: collection.keys,
  };
}

class Collection {
  readonly labels = new Map<string, Label>();
  readonly rbridges = new Map<string, RBridgeSpec>();
  readonly entries = new Map<string, InterfaceAddressSpec>();
  keys: Keys | undefined;
  readonly #problems: Problem[];
  readonly #named = new Map<string, SourceDocument>();
  readonly #idHolders = new Map<DataLabel, string>();

  constructor(problems: Problem[]) {
    this.#problems = problems;
  }

  add(document: SourceDocument): void {
    const { kind } = document.value;
    if (kind === 'DataLabel') this.#addLabel(document);
    else if (kind === 'RBridge') this.#addRBridge(document);
    else if (kind === 'InterfaceAddress') {
      const entry = validate(document, interfaceAddressSchema, this.#problems);
      if (entry) this.entries.set(entry.metadata.name, entry.spec);
    } else if (kind === 'Secret') this.#addKeys(document);
    else this.#problems.push(problemAt(document, ['kind'], whyNotRead(kind)));
  }

  #addLabel(document: SourceDocument): void {
    const label = validate(document, dataLabelSchema, this.#problems);
    if (!label || !this.#claimName(document, 'DataLabel', label.metadata.name)) return;
    const { name } = label.metadata;
    const { vlan, fgl, ...settings } = label.spec;
    const id = standaloneLabelId(name, label.spec);
    const path = vlan !== undefined ? ['spec', 'vlan'] : fgl !== undefined ? ['spec', 'fgl'] : NAME;
    const holder = this.#idHolders.get(id);
    if (holder !== undefined) {
      const what = formatLabel(id) + (path === NAME ? ', derived from this name,' : '');
      const message = `${what} already belongs to ${holder}: give one of them another vlan or fgl`;
      this.#problems.push(problemAt(document, path, message));
      return;
    }
    this.#idHolders.set(id, `DataLabel ${quote(name)} at ${formatPlace(document.locate(path))}`);
    this.labels.set(name, { name, id, ...settings, directory: completenessOf(label.spec) });
  }

  /** Two nodes may ask for one nickname: the protocol settles that by priority (RFC 6325 §3.7.3). */
  #addRBridge(document: SourceDocument): void {
    const rbridge = validate(document, rbridgeSchema, this.#problems);
    if (!rbridge || !this.#claimName(document, 'RBridge', rbridge.metadata.name)) return;
    this.rbridges.set(rbridge.metadata.name, rbridge.spec);
  }

  #addKeys(document: SourceDocument): void {
    const keys = validate(document, keysSchema, this.#problems);
    if (keys && this.#claimName(document, 'Secret', KEYS_SECRET)) this.keys = keys;
  }

  #claimName(document: SourceDocument, kind: string, name: string): boolean {
    const title = `${kind} ${quote(name)}`;
    const earlier = this.#named.get(title);
    if (earlier) {
      const message = `${title} is already defined at ${formatPlace(earlier.locate(NAME))}: keep one of them`;
      this.#problems.push(problemAt(document, NAME, message));
    } else this.#named.set(title, document);
    return !earlier;
  }
}

function whyNotRead(kind: unknown): string {
  if (UNSUPPORTED_KINDS.includes(kind)) return `this version does not support ${quote(kind)}: remove it`;
  if (kind === 'Lab') return 'a Lab is not for an agent: it comes once, first in a file for `trill lab up`';
  return mismatch(shownKind(kind), 'DataLabel, RBridge or Secret');
}

/** A line that is indented too far joins the value above it, and that line could hold a key. */
export function shownKind(kind: unknown): unknown {
  return typeof kind === 'string' ? kind.replace(/(?<=\S)\s+\S.*/s, ' ...') : kind;
}
