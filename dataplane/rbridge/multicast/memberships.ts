import type { Mac } from '../../wire/ids.ts';
import { familyOfMac, groupMac, type IpFamily } from '../../wire/multicast/groups.ts';
import type { GroupChange } from '../../wire/multicast/snooped.ts';
import { Timer, type Clock } from '../clock.ts';

/** Counted in queries and not in time, so that a stalled agent does not wake to find every group expired. */
const UNANSWERED_QUERIES = 3;
/** Last Member Query Count (RFC 3376 §8.9). */
const LAST_MEMBER_QUERIES = 2;
/** For more groups than this that are left together, one general query asks after them all. */
const MOST_SPECIFIC_QUERIES = 16;

export interface Membership {
  readonly family: IpFamily;
  readonly mac: Mac;
  /** Absent for one adopted from an earlier run, until a report names it. */
  readonly group: string | undefined;
  /** The general queries that have ended since its last report, including any that the report answered. */
  unanswered: number;
  igmpv1: boolean;
}

export interface MembershipHost {
  readonly clock: Clock;
  /** Last Member Query Interval. */
  readonly leaveInterval: number;
  /** Whether another group may be added. */
  admit(): boolean;
  /** Returns whether the query went. */
  query(family: IpFamily, response: number, group?: string): boolean;
  /** The number of groups has changed by this much. */
  resized(by: number): void;
}

/** The groups that have listeners behind one port. */
export class Memberships {
  /** By group, or by MAC where that is unknown. */
  readonly held = new Map<string, Membership>();
  /** The queries that each group still gets before it goes. */
  private readonly leaving = new Map<string, number>();
  private readonly leaveTimer: Timer;

  constructor(private readonly host: MembershipHost) {
    this.leaveTimer = new Timer(host.clock, () => this.askAfterLeavers());
  }

  /** These last until the first query that allows the full time for an answer has had none. */
  adopt(macs: Iterable<Mac>): void {
    for (const mac of macs) {
      const family = familyOfMac(mac);
      if (family) this.add({ family, mac, group: undefined, unanswered: UNANSWERED_QUERIES, igmpv1: false });
    }
  }

  hear(family: IpFamily, { group, change }: GroupChange): void {
    if (!this.held.has(group)) {
      const mac = groupMac(group);
      if (this.held.has(mac)) this.remove(mac);
      else if (change === 'leave' || !this.host.admit()) return;
      this.add({ family, mac, group, unanswered: 0, igmpv1: false });
    }
    const membership = this.held.get(group);
    if (!membership) return;
    if (change !== 'leave') {
      membership.unanswered = 0;
      membership.igmpv1 ||= change === 'igmpv1-join';
      this.leaving.delete(group);
    } else if (!membership.igmpv1 && !this.leaving.has(group)) {
      // An IGMPv1 host would answer too late, so leaves do not count where there is one (RFC 2236 §5).
      this.leaving.set(group, LAST_MEMBER_QUERIES);
      if (!this.leaveTimer.running) this.leaveTimer.start(1);
    }
  }

  /** A general query has had its time. Where another querier asks less often, each counts for less than one. */
  age(weight: (family: IpFamily) => number): void {
    for (const [key, membership] of this.held) {
      membership.unanswered += weight(membership.family);
      if (membership.unanswered > UNANSWERED_QUERIES) this.remove(key);
    }
  }

  clear(): void {
    for (const key of this.held.keys()) this.remove(key);
    this.leaveTimer.stop();
  }

  private askAfterLeavers(): void {
    const { host, leaving } = this;
    const general: Partial<Record<IpFamily, boolean>> = {};
    const many = leaving.size > MOST_SPECIFIC_QUERIES;
    const ask = (family: IpFamily, group: string): boolean =>
      many
        ? (general[family] ??= host.query(family, host.leaveInterval))
        : host.query(family, host.leaveInterval, group);
    for (const [group, queries] of leaving) {
      const family = this.held.get(group)?.family;
      if (!family || queries === 0) this.remove(group);
      else if (ask(family, group)) leaving.set(group, queries - 1);
    }
    if (leaving.size > 0) this.leaveTimer.start(host.leaveInterval);
  }

  private add(membership: Membership): void {
    this.held.set(membership.group ?? membership.mac, membership);
    this.host.resized(1);
  }

  private remove(key: string): void {
    this.leaving.delete(key);
    if (this.held.delete(key)) this.host.resized(-1);
  }
}
