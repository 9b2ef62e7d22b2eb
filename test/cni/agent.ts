// A process that serves the real CNI service over a fabric that only records. Tests steer it by IPC.
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { Client } from '../../crds/client/client.ts';
import { Collection } from '../../crds/client/collection.ts';
import { ApiError } from '../../crds/client/errors.ts';
import type { Fabric, LabelSettings, PodPort } from '../../dataplane/cni/fabric.ts';
import { KubernetesCluster } from '../../dataplane/cni/kubernetes/cluster.ts';
import { answerRelay } from '../../dataplane/cni/relay.ts';
import { type Attachment, CniService } from '../../dataplane/cni/service.ts';

export interface World {
  labels: Record<string, LabelSettings>;
  /** What the kernel would hold. */
  ports: PodPort[];
  unready: string | null;
  onAttach: 'accept' | 'refuse' | 'die';
  unreadyLabels?: Record<string, string>;
  /** How many more times any label is said not to be ready. */
  unreadyAnswers?: number;
  /** With it, the node is in Kubernetes. */
  kubeconfig?: string;
  /** What follows the next create that the API server makes. */
  afterCreate?: 'lose the answer' | 'die' | null;
  /** The collector gets its listing only once this is false again. */
  holdSweep?: boolean;
}

export interface Order {
  id: number;
  change: Partial<World>;
  reconcile: boolean;
}

export interface Report {
  id: number;
  ports: PodPort[];
  attachments: Attachment[];
  damaged: string[];
  displaced: string[];
  errors: string[];
  changes: number;
  sweepHeld: boolean;
}

const world = JSON.parse(process.env['WORLD'] ?? '') as World;
const errors: string[] = [];
let changes = 0;
let resumeSweep: (() => void) | undefined;

const fabric: Fabric = {
  unready: () => world.unready ?? undefined,
  label: (name) => world.labels[name],
  labelUnready(name) {
    if (!world.unreadyAnswers) return world.unreadyLabels?.[name];
    world.unreadyAnswers--;
    return 'its gateway is coming up';
  },
  attach(port) {
    if (world.onAttach === 'die') process.kill(process.pid, 'SIGKILL');
    if (world.onAttach === 'refuse') throw new Error('the port table is full');
    world.ports = [...world.ports.filter(({ ifindex }) => ifindex !== port.ifindex), port];
  },
  detach(gone) {
    world.ports = world.ports.filter(({ ifindex }) => ifindex !== gone);
  },
  attached: () => world.ports.map(({ ifindex }) => ifindex),
  held: (wanted) => world.ports.find(({ ifindex }) => ifindex === wanted),
};

// The requests are real. Only the moment or the loss of an answer is arranged.
const { create, list } = Object.getOwnPropertyDescriptors(Collection.prototype);
Collection.prototype.create = async function (...args) {
  const created = await create.value?.apply(this, args);
  const fault = world.afterCreate;
  world.afterCreate = null;
  if (fault === 'die') process.kill(process.pid, 'SIGKILL');
  if (fault) throw new ApiError(0, 'Unreachable', 'the answer was lost');
  return created;
};
Collection.prototype.list = async function (options) {
  const items = (await list.value?.call(this, options)) ?? [];
  if (world.holdSweep && options?.fieldSelector?.startsWith('spec.node='))
    await new Promise<void>((resolve) => (resumeSweep = resolve));
  return items;
};

const node = process.env['NODE_NAME'] ?? '';
const log = { info() {}, warn() {}, error: (_: object, message: string) => errors.push(message) };
const client = world.kubeconfig ? await Client.connect({ kubeconfig: world.kubeconfig }) : undefined;

const service = new CniService({
  stateDir: process.env['STATE_DIR'] ?? '',
  nodeName: node,
  fabric,
  cluster: client && new KubernetesCluster({ client, node, log }),
  log,
  onChange: () => changes++,
});

process.on('disconnect', () => process.exit());
process.on('message', async ({ id, change, reconcile }: Order) => {
  Object.assign(world, change);
  if (!world.holdSweep) resumeSweep?.();
  if (reconcile) await service.reconcile();
  const attachments = service.attachments();
  const report: Report = {
    id,
    ports: world.ports,
    attachments,
    damaged: service.damagedRecords(),
    displaced: service.displacements(),
    errors,
    changes,
    sweepHeld: resumeSweep !== undefined,
  };
  process.send?.(report);
});

createServer(async (request, response) => {
  const { status, body } = await answerRelay(service, await buffer(request));
  response.writeHead(status).end(body);
}).listen(process.env['SOCKET'], () => process.send?.('listening'));
