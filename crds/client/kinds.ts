// The kinds that we read and write, and where the API server keeps them.
import type {
  CoreV1Event,
  V1Lease,
  V1Namespace,
  V1Node,
  V1Pod,
  V1StatefulSet,
} from '@kubernetes/client-node/dist/gen/models/all.js';
import { API_VERSION } from '../api.ts';
import type { KubeObject } from '../object.ts';
import type { AppointmentObject, DataLabelObject, InterfaceAddressObject, RBridgeObject } from '../status.ts';

export interface Kind<T extends KubeObject> {
  readonly apiVersion: string;
  readonly kind: string;
  readonly plural: string;
  /** Never set: it carries the type. */
  readonly object?: T;
}

/** The library's models have dates where the JSON has text. */
type Json<T> = T extends Date ? string : T extends object ? { [Key in keyof T]: Json<T[Key]> } : T;
type Builtin<Model> = KubeObject & Json<Omit<Model, 'metadata'>>;

export type Pod = Builtin<V1Pod>;
export type Namespace = Builtin<V1Namespace>;
export type Node = Builtin<V1Node>;
export type Lease = Builtin<V1Lease>;
export type Event = Builtin<CoreV1Event>;
export type StatefulSet = Builtin<V1StatefulSet>;

function kind<T extends KubeObject>(apiVersion: string, name: string, plural: string): Kind<T> {
  return { apiVersion, kind: name, plural };
}

export const DATA_LABELS = kind<DataLabelObject>(API_VERSION, 'DataLabel', 'datalabels');
export const INTERFACE_ADDRESSES = kind<InterfaceAddressObject>(
  API_VERSION,
  'InterfaceAddress',
  'interfaceaddresses',
);
export const APPOINTMENTS = kind<AppointmentObject>(API_VERSION, 'Appointment', 'appointments');
export const RBRIDGES = kind<RBridgeObject>(API_VERSION, 'RBridge', 'rbridges');
export const PODS = kind<Pod>('v1', 'Pod', 'pods');
export const NAMESPACES = kind<Namespace>('v1', 'Namespace', 'namespaces');
export const NODES = kind<Node>('v1', 'Node', 'nodes');
export const EVENTS = kind<Event>('v1', 'Event', 'events');
export const LEASES = kind<Lease>('coordination.k8s.io/v1', 'Lease', 'leases');
export const STATEFUL_SETS = kind<StatefulSet>('apps/v1', 'StatefulSet', 'statefulsets');
