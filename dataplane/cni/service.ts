import type { Mac } from '../wire/ids.ts';
import type { DataLabel } from '../wire/label.ts';
import { add } from './add.ts';
import { check } from './check.ts';
import { decodeJson } from './decode.ts';
import { del } from './del.ts';
import { CniError, ErrorCode, messageOf } from './errors.ts';
import { gc } from './gc.ts';
import { type CniOptions, Ports } from './ports.ts';
import { rebuildRecords } from './rebuild.ts';
import { reconcile } from './reconcile.ts';
import { fabricIndex } from './records.ts';
import { type Call, type CniRequest, type Identity, parseCall, type Verb, versionOf } from './request.ts';
import { status } from './status.ts';

const HANDLERS: Record<Verb, (ports: Ports, call: Call) => Promise<object | void>> = {
  ADD: add,
  DEL: del,
  CHECK: check,
  STATUS: status,
  GC: gc,
};

/** What the executable is to print, and whether it exits with success. */
export interface CniResponse {
  ok: boolean;
  output: object | undefined;
}

export interface Attachment extends Identity {
  /** `namespace/name`, when the runtime told. */
  pod: string | undefined;
  netns: string;
  /** The veth's end on the node. */
  port: string;
  /** By which the fabric knows it. */
  ifindex: number;
  label: string;
  /** Undefined while the label is gone and the port is detached. */
  labelId: DataLabel | undefined;
  mac: Mac;
  /** With prefix lengths. */
  ips: readonly string[];
  mtu: number;
}

/** The CNI verbs for the network namespace in which it is made. */
export class CniService {
  readonly #ports: Ports;

  /** Reads the stored records, and changes nothing in the kernel until `reconcile`. */
  constructor(options: CniOptions) {
    this.#ports = new Ports(options);
    rebuildRecords(this.#ports);
  }

  /** Never rejects: a failure is a CNI error object. */
  async handle({ env, stdin }: CniRequest): Promise<CniResponse> {
    const { log } = this.#ports;
    const verb = env['CNI_COMMAND'];
    const fields = { verb, container: env['CNI_CONTAINERID'], ifname: env['CNI_IFNAME'] };
    let document: unknown;
    try {
      document = decodeJson('the network configuration', stdin);
      const call = parseCall(env, document);
      const output = (await HANDLERS[call.verb](this.#ports, call)) ?? undefined;
      if (verb === 'ADD' || verb === 'DEL') log.info({ ...fields, network: call.network }, 'CNI call done');
      return { ok: true, output };
    } catch (error) {
      const { code, message, details } =
        error instanceof CniError ? error : new CniError(ErrorCode.failed, messageOf(error));
      // A runtime polls STATUS, and logs the answer itself.
      if (verb !== 'STATUS') log.warn({ ...fields, code, reason: message }, 'CNI call failed');
      return {
        ok: false,
        output: { cniVersion: versionOf(document) ?? '1.1.0', code, msg: message, details },
      };
    }
  }

  /** Those whose ADD has finished. */
  attachments(): Attachment[] {
    return this.#ports.records.entries().flatMap(([port, record]) => {
      if (!record.link) return [];
      const { network, containerId, ifname, pod, netns, label } = record;
      const { labelId, mac, ips, mtu } = record.link;
      const ifindex = fabricIndex(record.link);
      return { network, containerId, ifname, pod, netns, port, ifindex, label, labelId, mac, ips, mtu };
    });
  }

  /** A sentence for each record that cannot be read, or has been rebuilt. */
  damagedRecords(): string[] {
    return this.#ports.records.problems();
  }

  /** A sentence for each port that is cut off because another has its address. */
  displacements(): string[] {
    return this.#ports.records
      .entries()
      .flatMap(([port, { pod, ifname, displaced }]) =>
        displaced === undefined
          ? []
          : `${ifname} of pod ${pod ?? port} is cut off: ${displaced}: delete the pod`,
      );
  }

  /** Never rejects, and may overlap with itself and with any verb. */
  reconcile(): Promise<void> {
    rebuildRecords(this.#ports);
    return reconcile(this.#ports);
  }

  /** Pods stay attached. Call it only once no call or reconciliation is running. */
  close(): void {
    this.#ports.host.close();
  }
}
