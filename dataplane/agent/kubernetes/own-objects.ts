import { networkInterfaces } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import type { Client } from '../../../crds/client/client.ts';
import { fieldsEqual } from '../../../crds/client/collection.ts';
import { type Node, NODES, RBRIDGES } from '../../../crds/client/kinds.ts';
import { Mirror } from '../../../crds/client/mirror.ts';
import { readSpec } from '../../../crds/object.ts';
import { rbridgeSpec, type RBridgeSpec } from '../../../crds/rbridge.ts';
import type { RBridgeObject } from '../../../crds/status.ts';

interface OwnNode {
  readonly uid: string;
  readonly ips: readonly string[];
}

/** This node's Node and RBridge, and the settings that they give. */
export class OwnObjects {
  readonly nodes: Mirror<Node, OwnNode>;
  readonly rbridges: Mirror<RBridgeObject>;
  problem: string | undefined;
  private located: OwnNode | undefined;

  constructor(
    client: Client,
    readonly name: string,
    public spec: RBridgeSpec,
    public nodeInterface: string | undefined,
    changed: () => void,
  ) {
    const shared = { fieldSelector: fieldsEqual({ 'metadata.name': name }), onList: changed };
    this.nodes = new Mirror(client.of(NODES), {
      ...shared,
      project: ({ metadata: { uid }, status }) => {
        const internal = status?.addresses?.filter(({ type }) => type === 'InternalIP') ?? [];
        return { uid, ips: internal.map(({ address }) => address) };
      },
      onChange: (_, after, before) => {
        if (!isDeepStrictEqual(after, before)) changed();
      },
    });
    this.rbridges = new Mirror(client.of(RBRIDGES), {
      ...shared,
      onChange: (_, after, before) => {
        if (!isDeepStrictEqual(after?.spec, before?.spec)) changed();
      },
    });
  }

  get node(): OwnNode | undefined {
    return this.nodes.items.get(this.name);
  }

  get rbridge(): RBridgeObject | undefined {
    return this.rbridges.items.get(this.name);
  }

  refresh(): void {
    const { node } = this;
    // An interface with no carrier is not listed, so the last one found stands until another is.
    const found = node !== this.located && node && interfaceWith(node.ips);
    if (found) [this.nodeInterface, this.located] = [found, node];
    if (!this.rbridges.synced) return;
    const read = readSpec(rbridgeSpec, this.rbridge?.spec);
    // An address that was never claimed could be given to a pod.
    if (read.ok) this.spec = { ...read.spec, addresses: [] };
    this.problem = read.ok
      ? undefined
      : `RBridge "${this.name}": ${read.problem} (its last good settings are in force)`;
  }
}

function interfaceWith(ips: readonly string[]): string | undefined {
  const interfaces = Object.entries(networkInterfaces());
  const holders = ips.map((ip) => interfaces.find(([, held]) => held?.some(({ address }) => address === ip)));
  // An address may be listed under an alias, such as eth0:1.
  return holders.find((holder) => holder !== undefined)?.[0].replace(/:.*/, '');
}
