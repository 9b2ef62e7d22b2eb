// What a file says, checked as far as it can be without the other files. It is plain data, which can cross
// from a thread and holds on to no syntax tree.
import { appointmentSchema, type AppointmentSpec } from '../appointment.ts';
import { completenessOf, dataLabelSchema, standaloneLabelId } from '../data-label.ts';
import { mismatch } from '../fields.ts';
import { interfaceAddressSchema, type InterfaceAddressSpec } from '../interface-address.ts';
import { type Keys, KEYS_SECRET, keysSchema } from '../keys.ts';
import { rbridgeSchema, type RBridgeSpec } from '../rbridge.ts';
import type { Label } from '../resources.ts';
import { type Path, readDocuments, type SourceDocument, type SourceFile } from './documents.ts';
import type { Place, Problem } from './problem.ts';
import type { Steps } from './steps.ts';
import { problemAt, validate } from './validate.ts';

/** Its place is that of the name. */
interface Named<Kind, Spec> extends Place {
  readonly kind: Kind;
  readonly name: string;
  readonly spec: Spec;
}

export interface LabelDeclaration extends Named<'DataLabel', Label> {
  /** The field that decides the ID. */
  readonly idField: string;
  readonly idPlace: Place;
  readonly subnetsPlace: Place;
  /** `directory` was written, so bridging the label does not change it. */
  readonly directoryGiven: boolean;
}

export interface AppointmentDeclaration extends Named<'Appointment', AppointmentSpec> {
  readonly portPlaces: readonly Place[];
  /** The `label` of each VLAN. */
  readonly labelPlaces: readonly Place[];
}

export interface RBridgeDeclaration extends Named<'RBridge', RBridgeSpec> {
  /** One for each item of `addresses`. */
  readonly addressPlaces: readonly Place[];
}

export interface EntryDeclaration extends Named<'InterfaceAddress', InterfaceAddressSpec> {
  /** A line and a column for the label, and then for each IP address. */
  readonly positions: readonly (number | undefined)[];
}

export type ResourceDeclaration =
  AppointmentDeclaration | LabelDeclaration | EntryDeclaration | RBridgeDeclaration | Named<'Secret', Keys>;

export type Declaration = ResourceDeclaration | { readonly kind: 'problem'; readonly problem: Problem };

const NAME = ['metadata', 'name'];

export function* declarationsOf(file: SourceFile): Steps<Declaration[]> {
  const declarations: Declaration[] = [];
  const problems: Problem[] = [];
  for (const document of readDocuments(file, problems)) {
    const declaration = declare(document, problems);
    if (declaration) declarations.push(declaration);
    yield;
  }
  return declarations.concat(problems.map(refusal));
}

export function refusal(problem: Problem): Declaration {
  return { kind: 'problem', problem };
}

export function declare(document: SourceDocument, problems: Problem[]): ResourceDeclaration | undefined {
  const { kind } = document.value;
  const place = document.locate(NAME);
  switch (kind) {
    case 'DataLabel': {
      const label = validate(document, dataLabelSchema, problems);
      if (!label) return undefined;
      const { name } = label.metadata;
      const { vlan, fgl, ...settings } = label.spec;
      const id = standaloneLabelId(name, label.spec);
      const spec = { name, id, ...settings, directory: completenessOf(label.spec) };
      const path = vlan !== undefined ? ['spec', 'vlan'] : fgl !== undefined ? ['spec', 'fgl'] : NAME;
      const places = { idPlace: document.locate(path), subnetsPlace: document.locate(['spec', 'subnets']) };
      const directoryGiven = label.spec.directory !== undefined;
      return { kind, name, spec, idField: path.join('.'), directoryGiven, ...places, ...place };
    }
    case 'InterfaceAddress': {
      const entry = validate(document, interfaceAddressSchema, problems);
      if (!entry) return undefined;
      const paths: Path[] = [['spec', 'label'], ...entry.spec.ips.map((_, index) => ['spec', 'ips', index])];
      const positions = paths
        .map((path) => document.locate(path))
        .flatMap(({ line, column }) => [line, column]);
      return { kind, name: entry.metadata.name, spec: entry.spec, positions, ...place };
    }
    case 'RBridge': {
      const rbridge = validate(document, rbridgeSchema, problems);
      if (!rbridge) return undefined;
      const { metadata, spec } = rbridge;
      const addressPlaces = spec.addresses.map((_, index) => document.locate(['spec', 'addresses', index]));
      return { kind, name: metadata.name, spec, addressPlaces, ...place };
    }
    case 'Appointment': {
      const appointment = validate(document, appointmentSchema, problems);
      if (!appointment) return undefined;
      const { metadata, spec } = appointment;
      const portPlaces = spec.ports.map((_, index) => document.locate(['spec', 'ports', index]));
      const labelPlaces = spec.vlans.map((_, index) => document.locate(['spec', 'vlans', index, 'label']));
      return { kind, name: metadata.name, spec, portPlaces, labelPlaces, ...place };
    }
    case 'Secret': {
      const keys = validate(document, keysSchema, problems);
      return keys && { kind, name: KEYS_SECRET, spec: keys, ...place };
    }
    default:
      problems.push(problemAt(document, ['kind'], whyNotRead(kind)));
      return undefined;
  }
}

function whyNotRead(kind: unknown): string {
  if (kind === 'Lab') return 'a Lab is not for an agent: it comes once, first in a file for `trill lab up`';
  return mismatch(shownKind(kind), 'DataLabel, InterfaceAddress, Appointment, RBridge or Secret');
}

/** A line that is indented too far joins the value above it, and that line could hold a key. */
export function shownKind(kind: unknown): unknown {
  return typeof kind === 'string' ? kind.replace(/(?<=\S)\s+\S.*/s, ' ...') : kind;
}
