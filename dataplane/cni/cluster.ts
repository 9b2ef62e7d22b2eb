import type { Mac } from '../wire/ids.ts';
import type { Claim } from './addressing.ts';
import type { Fabric, LabelSettings } from './fabric.ts';
import type { AttachmentRecord } from './records.ts';
import type { Call } from './request.ts';
import type { Settings } from './settings.ts';

/** What the CNI verbs need of an orchestrator that knows the pods and keeps addresses unique across nodes. */
export interface Cluster {
  /** Says what the pod of an ADD is to get. Throws if it may not have it. */
  admit(call: Call, settings: Settings, fabric: Fabric): Promise<Admission>;
  /** Never rejects: what it cannot release now is left to `collect`. Call it under the port's lock. */
  release(port: string, held: Claim): Promise<void>;
  /** Releases this node's claims that no port holds, and restores those that a port lacks. Never rejects. */
  collect(holders: Holders): Promise<void>;
}

export interface Admission {
  podUid: string;
  label: string;
  extraLabels: string[];
  /** What is asked for on the interface that the runtime named. */
  ips: string[];
  mac: Mac | undefined;
  /** Call it under the port's lock. What it leaves when it throws is for `collect`. */
  claim(request: ClaimRequest): Promise<Claim>;
}

export interface ClaimRequest {
  port: string;
  ifname: string;
  label: string;
  settings: LabelSettings;
  /** With prefix lengths. A family that is missing here gets a free address, unless `delegated`. */
  ips: string[];
  /** An IPAM plugin chose the addresses. */
  delegated: boolean;
  mac: Mac | undefined;
  /** The MAC for an interface with these addresses that asks for none. */
  macFor: (ips: string[]) => Mac;
  /** The addresses of this node's pods in the label. */
  usedHere: () => Set<string>;
  /** Takes a candidate on this node, in place of the last one. Throws if a live pod here has any of it. */
  reserve: (candidate: Claim) => Promise<void>;
}

export interface Holders {
  ports(): string[];
  /** Like `inspect`, for a live port. `judge` says why it must be cut off, if it must. If that throws, nothing changes. */
  review(
    port: string,
    judge: (record: AttachmentRecord, held: Claim) => Promise<string | undefined>,
  ): Promise<void>;
  /** Runs work while no verb runs on the port. `held` is "unknown" for a veth that has no readable record. */
  inspect(port: string, work: (held: Claim | 'unknown' | undefined) => Promise<void>): Promise<void>;
}
