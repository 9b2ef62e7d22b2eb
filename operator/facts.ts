// What the operator keeps of each object. A cluster has many pods and entries, so it is little.
import { isIP } from 'node:net';
import type { Node, Pod, StatefulSet } from '../crds/client/kinds.ts';
import { holds, READY } from '../crds/conditions.ts';
import { interfaceAddressSpec, type Owner } from '../crds/interface-address.ts';
import { type ObjectMeta, readSpec } from '../crds/object.ts';
import { runtimeUid } from '../crds/pod-uid.ts';
import {
  type InterfaceAddressObject,
  type InterfaceAddressStatus,
  type LanReport,
  MOST_LISTED,
  type RBridgeObject,
} from '../crds/status.ts';

export interface Entry {
  readonly metadata: ObjectMeta;
  readonly status: InterfaceAddressStatus | undefined;
  readonly label: string;
  readonly node: string;
  readonly owner: Owner | undefined;
  readonly parked: boolean;
  /** Why the spec cannot be read. Such an entry has no addresses. */
  readonly problem: string | undefined;
  readonly mac: string | undefined;
  readonly ips: readonly string[];
  readonly confidence: number;
}

export function entryFacts({ metadata, spec, status }: InterfaceAddressObject): Entry {
  const { name, uid, resourceVersion, generation, creationTimestamp, deletionTimestamp } = metadata;
  const read = readSpec(interfaceAddressSpec, spec);
  const sound = read.ok ? read.spec : undefined;
  return {
    metadata: { name, uid, resourceVersion, generation, creationTimestamp, deletionTimestamp },
    status,
    label: spec.label,
    node: spec.node,
    owner: spec.owner,
    parked: spec.parked ?? false,
    problem: read.ok ? undefined : read.problem,
    mac: sound?.mac,
    ips: sound?.ips ?? [],
    confidence: sound?.confidence ?? 0,
  };
}

export interface PodFacts {
  /** As the runtime knows it, which for a static pod is not its mirror's. */
  readonly uid: string;
  readonly finished: boolean;
  readonly deleting: boolean;
}

export function podFacts({ metadata, status }: Pod): PodFacts {
  return {
    uid: runtimeUid(metadata),
    finished: status?.phase === 'Succeeded' || status?.phase === 'Failed',
    deleting: metadata.deletionTimestamp !== undefined,
  };
}

export interface NodeFacts {
  readonly labels: Readonly<Record<string, string>>;
  readonly ready: boolean;
  /** Its InternalIPs. */
  readonly ips: readonly string[];
}

export function nodeFacts({ metadata, status }: Node): NodeFacts {
  const ready = status?.conditions?.some((each) => each.type === READY && each.status === 'True') ?? false;
  const internal = status?.addresses?.filter(({ type, address }) => type === 'InternalIP' && isIP(address));
  return { labels: metadata.labels ?? {}, ready, ips: internal?.map(({ address }) => address) ?? [] };
}

/** The ordinals that a StatefulSet wants. */
export interface SetFacts {
  readonly start: number;
  readonly replicas: number;
}

export function setFacts({ metadata, spec }: StatefulSet): SetFacts {
  const replicas = metadata.deletionTimestamp === undefined ? (spec?.replicas ?? 1) : 0;
  return { start: spec?.ordinals?.start ?? 0, replicas };
}

export interface RBridgeFacts {
  readonly ready: boolean;
  readonly overload: boolean;
  readonly systemId: string | undefined;
  /** The System IDs of its neighbours. */
  readonly hears: readonly string[];
  /** Whether `hears` may have been cut short. */
  readonly hearsMore: boolean;
  readonly lans: readonly LanReport[];
}

export function rbridgeFacts(object: RBridgeObject): RBridgeFacts {
  const { systemId, adjacencies = [], lans = [] } = object.status ?? {};
  return {
    ready: holds(object, READY),
    overload: object.spec?.overload ?? false,
    systemId,
    hears: adjacencies.map((each) => each.systemId),
    hearsMore: adjacencies.length >= MOST_LISTED,
    lans,
  };
}
