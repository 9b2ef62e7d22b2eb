// A process that serves the real CNI service over a fabric that only records. Tests steer it by IPC.
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import type { Fabric, LabelSettings, PodPort } from '../../dataplane/cni/fabric.ts';
import { answerRelay } from '../../dataplane/cni/relay.ts';
import { type Attachment, CniService } from '../../dataplane/cni/service.ts';

export interface World {
  labels: Record<string, LabelSettings>;
  /** What the kernel would hold. */
  ports: PodPort[];
  unready: string | null;
  onAttach: 'accept' | 'refuse' | 'die';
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
  errors: string[];
  changes: number;
}

const world = JSON.parse(process.env['WORLD'] ?? '') as World;
const errors: string[] = [];
let changes = 0;

const fabric: Fabric = {
  unready: () => world.unready ?? undefined,
  label: (name) => world.labels[name],
  attach(port) {
    if (world.onAttach === 'die') process.kill(process.pid, 'SIGKILL');
    if (world.onAttach === 'refuse') throw new Error('the port table is full');
    world.ports = [...world.ports.filter(({ ifindex }) => ifindex !== port.ifindex), port];
  },
  detach(gone) {
    world.ports = world.ports.filter(({ ifindex }) => ifindex !== gone);
  },
  attached: () => world.ports.map(({ ifindex }) => ifindex),
};

const service = new CniService({
  stateDir: process.env['STATE_DIR'] ?? '',
  nodeName: process.env['NODE_NAME'] ?? '',
  fabric,
  log: { info() {}, warn() {}, error: (_, message) => errors.push(message) },
  onChange: () => changes++,
});

process.on('disconnect', () => process.exit());
process.on('message', async ({ id, change, reconcile }: Order) => {
  Object.assign(world, change);
  if (reconcile) await service.reconcile();
  const attachments = service.attachments();
  const report: Report = {
    id,
    ports: world.ports,
    attachments,
    damaged: service.damagedRecords(),
    errors,
    changes,
  };
  process.send?.(report);
});

createServer(async (request, response) => {
  const { status, body } = await answerRelay(service, await buffer(request));
  response.writeHead(status).end(body);
}).listen(process.env['SOCKET'], () => process.send?.('listening'));
