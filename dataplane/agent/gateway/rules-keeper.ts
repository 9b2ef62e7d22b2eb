import type { Logger } from 'pino';
import { messageOf } from '../../cni/errors.ts';
import type { Firewall } from './firewall.ts';
import type { GatewayPlan } from './plan.ts';
import { rulesetOf } from './ruleset.ts';

/** Brings the nftables table into line in the background, so that nothing waits for `nft`. */
export class RulesKeeper {
  /** Why the table is not as wanted. */
  failure: string | undefined;
  #wanted: readonly GatewayPlan[] = [];
  #tried: readonly GatewayPlan[] = [];
  #inForce: readonly GatewayPlan[] = [];
  #running = false;
  #due = false;

  constructor(
    private readonly firewall: Firewall,
    private readonly log: Logger,
  ) {}

  get settled(): boolean {
    return this.#wanted.every((plan) => includes(this.#tried, plan));
  }

  covers(plan: GatewayPlan): boolean {
    return includes(this.#inForce, plan);
  }

  /** Also checks a table that should be right already, since others may flush it. */
  want(plans: readonly GatewayPlan[]): void {
    this.#wanted = plans;
    this.#due = true;
    if (!this.#running) void this.#run();
  }

  close(): void {
    this.#due = false;
  }

  async #run(): Promise<void> {
    this.#running = true;
    while (this.#due) {
      this.#due = false;
      const plans = this.#wanted;
      try {
        if (plans.length === 0) await this.firewall.remove();
        else if (await this.firewall.ensure(rulesetOf(plans))) this.log.info('nftables table written');
        [this.#inForce, this.failure] = [plans, undefined];
      } catch (error) {
        const failure = `cannot update the gateway's nftables table: ${messageOf(error)}`;
        if (failure !== this.failure) this.log.error(failure);
        [this.#inForce, this.failure] = [[], failure];
      }
      this.#tried = plans;
    }
    this.#running = false;
  }
}

/** A device's name stands for its label's name, subnets and addresses. */
function includes(plans: readonly GatewayPlan[], { device }: GatewayPlan): boolean {
  return plans.some((plan) => plan.device === device);
}
