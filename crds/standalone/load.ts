import { type DataLabel, formatLabel } from '../../dataplane/wire/label.ts';
import { bridgedLabels } from '../appointment.ts';
import { quote } from '../fields.ts';
import type { Keys } from '../keys.ts';
import type { RBridgeSpec } from '../rbridge.ts';
import type { Label, Resources } from '../resources.ts';
import { appointmentProblems, withoutSelectors } from './appointments.ts';
import {
  type AppointmentDeclaration,
  type Declaration,
  declarationsOf,
  type LabelDeclaration,
  type RBridgeDeclaration,
  type ResourceDeclaration,
} from './declarations.ts';
import type { SourceFile } from './documents.ts';
import { EntryIndex } from './entry-index.ts';
import { Membership } from './membership.ts';
import { formatPlace, presentable, type Problem } from './problem.ts';
import { misfitNodeAddresses, sharedSubnets } from './routed-labels.ts';
import { finish, type Steps } from './steps.ts';

/** All or nothing: a part of a configuration could put a pod on the wrong network. */
export type Loaded =
  | { readonly ok: true; readonly resources: Resources }
  | { readonly ok: false; readonly problems: readonly Problem[] };

/** Blocks until it is done, so it is not for a running agent. */
export function loadFiles(files: readonly SourceFile[]): Loaded {
  return finish(combine(files.map((file) => finish(declarationsOf(file)))));
}

/** Checks the files' declarations against each other. */
export function* combine(
  files: readonly (readonly Declaration[])[],
  membership = new Membership(),
  index = new EntryIndex(),
): Steps<Loaded> {
  const collection = new Collection();
  const { labels, rbridges, problems } = collection;
  const { entries: interfaceAddresses, others } = yield* index.update(files);
  let declared = 0;
  yield* visit(others, (declaration) => {
    if (declaration.kind === 'problem') problems.push(declaration.problem);
    else {
      collection.add(declaration);
      declared++;
    }
  });
  if (!interfaceAddresses || collection.size < declared) yield* reportRepeats(files, problems);
  // The fault may be in a label, and would be buried under the complaints of all its entries.
  if (problems.length === 0) yield* membership.check(files, labels, problems);
  if (problems.length === 0) problems.push(...collection.disagreements());
  if (!interfaceAddresses || problems.length > 0) return { ok: false, problems: presentable(problems) };
  const { keys } = collection;
  const appointments = new Map(
    [...collection.appointments].map(([name, each]) => [name, withoutSelectors(each)]),
  );
  collection.openDirectories(bridgedLabels(appointments.values()));
  return {
    ok: true,
    resources: { labels, rbridges, interfaceAddresses, appointments, nodeAddresses: new Map(), keys },
  };
}

function* visit(
  files: readonly (readonly Declaration[])[],
  see: (declaration: Declaration) => void,
): Steps<void> {
  let count = 0;
  for (const file of files) {
    for (const declaration of file) {
      see(declaration);
      if (++count % 512 === 0) yield;
    }
  }
}

/** A pass of its own, so that a sound folder does not pay for a second table of every name. */
function reportRepeats(files: readonly (readonly Declaration[])[], problems: Problem[]): Steps<void> {
  const first = new Map<string, ResourceDeclaration>();
  return visit(files, (declaration) => {
    if (declaration.kind === 'problem') return;
    const { kind, name, file, line, column } = declaration;
    const earlier = first.get(`${kind} ${name}`);
    if (earlier) {
      const message = `${kind} ${quote(name)} is already defined at ${formatPlace(earlier)}: keep one of them`;
      problems.push({ file, line, column, field: 'metadata.name', message });
    } else first.set(`${kind} ${name}`, declaration);
  });
}

/**
 * Two nodes may ask for one nickname, and two entries for one address. The protocol settles those, by priority
 * (RFC 6325 §3.7.3) and by confidence.
 */
class Collection {
  readonly labels = new Map<string, Label>();
  readonly rbridges = new Map<string, RBridgeSpec>();
  readonly appointments = new Map<string, AppointmentDeclaration>();
  readonly problems: Problem[] = [];
  keys: Keys | undefined;
  readonly #idHolders = new Map<DataLabel, LabelDeclaration>();
  readonly #nodes: RBridgeDeclaration[] = [];

  get size(): number {
    return this.labels.size + this.rbridges.size + this.appointments.size + (this.keys ? 1 : 0);
  }

  add(declaration: ResourceDeclaration): void {
    const { kind, name, spec } = declaration;
    if (kind === 'RBridge') {
      this.rbridges.set(name, spec);
      this.#nodes.push(declaration);
    } else if (kind === 'Secret') this.keys = spec;
    else if (kind === 'Appointment') this.appointments.set(name, declaration);
    else if (kind === 'DataLabel' && !this.labels.has(name)) this.#addLabel(declaration);
  }

  disagreements(): Problem[] {
    return [
      ...sharedSubnets([...this.#idHolders.values()]),
      ...misfitNodeAddresses(this.#nodes, this.labels),
      ...appointmentProblems([...this.appointments.values()], this.labels),
    ];
  }

  /** A LAN has stations that the directory was never told of. */
  openDirectories(bridged: ReadonlySet<string>): void {
    for (const { name, spec, directoryGiven } of this.#idHolders.values())
      if (bridged.has(name) && !directoryGiven) this.labels.set(name, { ...spec, directory: 'Partial' });
  }

  #addLabel(declaration: LabelDeclaration): void {
    const { name, spec, idField: field, idPlace } = declaration;
    this.labels.set(name, spec);
    const holder = this.#idHolders.get(spec.id);
    if (holder) {
      const what = formatLabel(spec.id) + (field === 'metadata.name' ? ', derived from this name,' : '');
      const whose = `DataLabel ${quote(holder.name)} at ${formatPlace(holder.idPlace)}`;
      const message = `${what} already belongs to ${whose}: give one of them another vlan or fgl`;
      this.problems.push({ ...idPlace, field, message });
    } else this.#idHolders.set(spec.id, declaration);
  }
}
