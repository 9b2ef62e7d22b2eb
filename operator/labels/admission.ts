// Which labels get their IDs and subnets.
import { isDeepStrictEqual } from 'node:util';
import { dataLabelSpec, type DataLabelSpec, overlap, standaloneLabelId } from '../../crds/data-label.ts';
import { readSpec } from '../../crds/object.ts';
import type { DataLabelObject } from '../../crds/status.ts';
import { fglLabel, HIGHEST_FGL } from '../../dataplane/wire/label.ts';
import type { NodeFacts } from '../facts.ts';
import { olderFirst } from '../seniority.ts';

export type Nodes = ReadonlyMap<string, Pick<NodeFacts, 'ips'>>;

export interface LabelId {
  readonly vlan?: number;
  readonly fgl?: number;
}

export type Admission =
  | { readonly accepted: true; readonly id: LabelId; readonly subnets: string[] }
  | { readonly accepted: false; readonly reason: string; readonly message: string };

/** Undefined if there is no ID. */
export function idText({ vlan, fgl }: LabelId = {}): string | undefined {
  return vlan !== undefined ? `VLAN ${vlan}` : fgl !== undefined ? `FGL ${fgl}` : undefined;
}

/** Whether it gives the label something that its status does not yet hold. */
export function isGrant({ status }: DataLabelObject, admission: Admission): boolean {
  if (!admission.accepted) return false;
  return idText(status) === undefined || !isDeepStrictEqual(status?.subnets, admission.subnets);
}

/**
 * What is in force stays so, and the rest goes to the oldest that asks. Subnets that an edit gives up are not
 * handed on in the same pass, so the result is sound even if only some of it is written.
 */
export function admit(labels: readonly DataLabelObject[], nodes: Nodes): Map<string, Admission> {
  const ordered = labels.toSorted(olderFirst);
  const register = new Register(ordered, nodes);
  return new Map(ordered.map((label) => [label.metadata.name, register.admit(label)]));
}

class Register {
  private readonly holders = new Map<string, string>();
  /** Never allocated, so that a label that does not care cannot shut out one that does. */
  private readonly askedFor = new Set<number | undefined>();
  private readonly routed: { name: string; subnet: string }[] = [];

  constructor(
    labels: readonly DataLabelObject[],
    private readonly nodes: Nodes,
  ) {
    for (const { metadata, spec, status } of labels) {
      this.askedFor.add(spec.fgl);
      if (idText(status) !== undefined)
        this.hold(metadata.name, status, spec.gateway ? (status?.subnets ?? []) : []);
    }
  }

  admit({ metadata, spec: written, status }: DataLabelObject): Admission {
    const { name } = metadata;
    const read = readSpec(dataLabelSpec, written);
    if (!read.ok) return refusal('InvalidSpec', read.problem);
    const { spec } = read;
    const [held, asked] = [idText(status), idText(spec)];
    if (held === undefined && metadata.deletionTimestamp !== undefined)
      return refusal('Terminating', 'it was deleted before it was accepted');
    if (held !== undefined && asked !== undefined && held !== asked)
      return refusal('IdChanged', `${held} is in force: undo the edit, or make a new label for ${asked}`);

    const { vlan, fgl } = (held ? status : asked ? spec : undefined) ?? this.allocate(name, spec);
    const id = vlan === undefined ? { fgl } : { vlan };
    const holder = this.holders.get(idText(id) ?? '') ?? name;
    if (holder !== name) {
      const remedy = held ? 'delete one of them' : 'give another ID, or none to have one chosen';
      return refusal('IdInUse', `${idText(id)} belongs to DataLabel "${holder}": ${remedy}`);
    }

    const kept = held ? (status?.subnets ?? []) : [];
    const wanted = spec.gateway ? spec.subnets.filter((subnet) => !kept.includes(subnet)) : [];
    for (const subnet of wanted) {
      const clash = this.clashOf(name, subnet);
      if (clash === undefined) continue;
      const meanwhile = held ? `. Until then it keeps ${kept.join(' and ')}` : '';
      return refusal('SubnetOverlap', `${clash}: choose another subnet${meanwhile}`);
    }
    this.hold(name, id, wanted);
    return { accepted: true, id, subnets: spec.subnets };
  }

  private clashOf(name: string, subnet: string): string | undefined {
    const other = this.routed.find((each) => each.name !== name && overlap(each.subnet, subnet));
    if (other) return `${subnet} overlaps ${other.subnet} of routed DataLabel "${other.name}"`;
    for (const [node, { ips }] of this.nodes) {
      const ip = ips.find((each) => overlap(subnet, `${each}/${each.includes(':') ? 128 : 32}`));
      if (ip !== undefined) return `${subnet} holds ${ip}, the address of Node "${node}"`;
    }
    return undefined;
  }

  private hold(name: string, id: LabelId | undefined, subnets: readonly string[]): void {
    const text = idText(id) ?? '';
    if (!this.holders.has(text)) this.holders.set(text, name);
    for (const subnet of subnets) this.routed.push({ name, subnet });
  }

  /** Starts from the FGL that a standalone node gives this name. */
  private allocate(name: string, spec: DataLabelSpec): LabelId {
    let fgl = standaloneLabelId(name, spec) - fglLabel(0);
    while (this.askedFor.has(fgl) || this.holders.has(idText({ fgl }) ?? ''))
      fgl = (fgl + 1) % (HIGHEST_FGL + 1);
    return { fgl };
  }
}

function refusal(reason: string, message: string): Admission {
  return { accepted: false, reason, message };
}
