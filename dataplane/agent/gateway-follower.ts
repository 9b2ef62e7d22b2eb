import type { Resources } from '../../crds/resources.ts';
import type { LinkEvent } from '../linux/netlink/link-watcher.ts';
import type { Failures } from './failures.ts';
import type { Gateway } from './gateway/gateway.ts';

interface Surroundings {
  resources(): Resources;
  readonly mtu: Parameters<Gateway['reconcile']>[1];
  stationsChanged(): void;
}

/** Keeps the gateway in step with the resources, the fabric's MTU and its own devices. */
export class GatewayFollower {
  private due: NodeJS.Immediate | undefined;

  constructor(
    private readonly gateway: Gateway,
    private readonly failures: Failures,
    private readonly agent: Surroundings,
  ) {}

  follow(): void {
    const { gateway, agent } = this;
    const before = JSON.stringify(gateway.stations());
    this.failures.attempt('the gateway', () => gateway.reconcile(agent.resources(), agent.mtu));
    if (JSON.stringify(gateway.stations()) !== before) agent.stationsChanged();
  }

  followSoon(): void {
    this.due ??= setImmediate(() => {
      this.due = undefined;
      this.follow();
    });
  }

  deviceChanged({ before, after }: LinkEvent): void {
    if (!after?.up && before) this.followSoon();
  }

  close(): void {
    clearImmediate(this.due);
  }
}
