import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { inNamespace } from '../../dataplane/linux/netns.ts';

/** A TCP relay to an API server on loopback, which can go silent as a dead middlebox does. */
export class Proxy {
  /** How many it has accepted. */
  connections = 0;
  private silent = false;
  private readonly sockets = new Set<Socket>();
  private readonly live = new Set<Socket>();
  private readonly server = createServer((client) => this.accept(client));

  private constructor(private readonly port: number) {}

  /** With `namespace`, a path, it listens in there, so that a node with no route out reaches the server. */
  static async start(url: string, namespace?: string): Promise<Proxy> {
    const proxy = new Proxy(Number(new URL(url).port));
    // Given a host, `listen` makes its socket later, when this thread has left the namespace.
    if (namespace) inNamespace(namespace, () => proxy.server.listen(0));
    else proxy.server.listen(0, '127.0.0.1');
    await once(proxy.server, 'listening');
    return proxy;
  }

  get url(): string {
    return `https://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  /** Connections stay open and never carry anything again, and nor do those made before `restore`. */
  silence(): void {
    this.silent = true;
    this.live.clear();
  }

  restore(): void {
    this.silent = false;
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private accept(client: Socket): void {
    this.connections++;
    const upstream = connect(this.port, '127.0.0.1');
    if (!this.silent) this.live.add(client);
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ] as const) {
      this.sockets.add(from.setNoDelay());
      from.on('data', (data) => this.live.has(client) && to.write(data));
      from.on('error', () => undefined);
      from.on('close', () => this.live.has(client) && to.end());
    }
  }
}
