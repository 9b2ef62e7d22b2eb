import { watchChanges, type Change } from '../linux/netlink/changes.ts';
import type { Agent } from './agent.ts';
import { mendAll, type Check } from './datapath/finding.ts';
import { directoryChecks } from './directory-audit.ts';
import { Scrubber } from './scrubber.ts';

const ROUND_INTERVAL_MS = 10_000;
/** Gathers a burst of changes, and bounds the cost of a fight with whatever makes them. */
const SETTLE_MS = 50;

/** Undoes what others do to the agent's part of the kernel: at once if netlink tells of it, and else in rounds. */
export class SelfRepair {
  readonly checks: readonly Check[];
  private readonly scrubber: Scrubber;
  private readonly watcher = watchChanges((change) => this.changed(change));
  private readonly rounds: NodeJS.Timeout;
  private due: NodeJS.Timeout | undefined;
  private suspects = noSuspects();

  constructor(
    private readonly agent: Agent,
    private readonly followGateway: () => void,
  ) {
    const { datapath, directory, rbridge, failures, repairs } = agent;
    this.checks = [...datapath.checks, ...directoryChecks(datapath.directory, rbridge, directory.writer)];
    this.scrubber = new Scrubber(this.checks, failures, repairs.record);
    this.rounds = setInterval(() => void this.scrubber.round(), ROUND_INTERVAL_MS);
  }

  close(): void {
    clearInterval(this.rounds);
    clearTimeout(this.due);
    this.scrubber.close();
    this.watcher.close();
  }

  private changed(change: Change): void {
    const { suspects } = this;
    if (change.of === 'tc') suspects.filters.add(change.index);
    if (change.of === 'link' || change.of === 'anything') suspects.checks.add('finisher');
    if (change.of === 'anything') suspects.checks.add('programs');
    if (this.agent.gateway.notice(change)) suspects.gateway = true;
    if (suspects.gateway || suspects.filters.size + suspects.checks.size > 0)
      this.due ??= setTimeout(() => this.examine(), SETTLE_MS);
  }

  private examine(): void {
    const { datapath, failures, repairs } = this.agent;
    const { filters, checks, gateway } = this.suspects;
    [this.due, this.suspects] = [undefined, noSuspects()];
    for (const check of this.checks.filter(({ name }) => checks.has(name)))
      failures.attempt(`the kernel's ${check.name}`, () => mendAll(check.findings(), repairs.record));
    if (filters.size > 0)
      failures.attempt("the kernel's programs", () =>
        mendAll(datapath.programFindings(filters), repairs.record),
      );
    if (gateway) this.followGateway();
  }
}

function noSuspects(): { filters: Set<number>; checks: Set<string>; gateway: boolean } {
  return { filters: new Set(), checks: new Set(), gateway: false };
}
