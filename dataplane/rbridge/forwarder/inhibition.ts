import type { Mac, SystemId } from '../../wire/ids.ts';
import type { Clock } from '../clock.ts';
import type { Neighbor } from '../port/adjacency.ts';
import type { Inhibited } from './service.ts';

type Sender = Pick<Neighbor, 'mac' | 'system'>;

interface Claimant {
  system: SystemId;
  /** By VLAN, when its claim runs out. */
  readonly until: Map<number, number>;
}

/**
 * One link's inhibition timers (RFC 8139 §3), each kept as the time at which it expires.
 *
 * A VLAN's timer is the latest of the claims on it. They are kept by claimant, so that one who has verifiably
 * stopped forwarding can take back its own. Otherwise every handover would cost a Holding Time.
 */
export class Inhibition {
  drbUntil = -Infinity;
  private rootUntil = -Infinity;
  /** The RBridges whose Hellos would show that the LAN has settled (§3.2.3). */
  private readonly awaited = new Set<SystemId>();
  /** What nobody can take back: a VLAN that has just been enabled, or that a claim was mapped into. */
  private readonly held = new Map<
    number,
    { readonly until: number; readonly claimant?: SystemId | undefined }
  >();
  private readonly claimants = new Map<Mac, Claimant>();

  constructor(private readonly clock: Clock) {}

  of(vlan: number): Inhibited[] {
    const { now } = this.clock;
    let latest = this.held.get(vlan) ?? { until: -Infinity };
    for (const { system, until } of this.claimants.values()) {
      const end = until.get(vlan) ?? -Infinity;
      if (end > latest.until) latest = { until: end, claimant: system };
    }
    const timers: Inhibited[] = [
      { cause: 'drb', remaining: this.drbUntil - now },
      { cause: 'root-bridge', remaining: this.rootUntil - now },
      { cause: 'vlan', remaining: latest.until - now, claimant: latest.claimant },
    ];
    return timers.filter(({ remaining }) => remaining > 0);
  }

  /** Who claims each VLAN now. */
  claims(): Map<number, SystemId> {
    const claims = new Map<number, SystemId>();
    for (const { system, until } of this.claimants.values())
      for (const [vlan, end] of until) if (end > this.clock.now) claims.set(vlan, system);
    return claims;
  }

  /** Whether there is a claim, or lately was one, that has not been taken back. */
  wasClaimed(vlan: number): boolean {
    return [...this.claimants.values()].some(({ until }) => until.has(vlan));
  }

  /** Item 4. Returns whether any of the claims is new. */
  claim({ mac, system }: Sender, vlans: Iterable<number>, holdingTime: number): boolean {
    const { now } = this.clock;
    let news = false;
    for (const vlan of vlans) {
      const claimant = this.claimants.get(mac) ?? { system, until: new Map<number, number>() };
      this.claimants.set(mac, Object.assign(claimant, { system }));
      const end = claimant.until.get(vlan) ?? -Infinity;
      news ||= end <= now;
      claimant.until.set(vlan, Math.max(end, now + holdingTime));
    }
    return news;
  }

  /** Ends a port's claims other than those that it keeps. Returns whether there were any. */
  release(mac: Mac, kept: ReadonlySet<number> = new Set()): boolean {
    const until = this.claimants.get(mac)?.until;
    if (!until) return false;
    const before = until.size;
    for (const vlan of until.keys()) if (!kept.has(vlan)) until.delete(vlan);
    if (until.size === 0) this.claimants.delete(mac);
    return until.size < before;
  }

  /** Item 5, and item 4 for the VLAN that a mapped Hello arrived on. */
  hold(vlan: number, duration: number, claimant?: SystemId): void {
    const until = this.clock.now + duration;
    if (until > (this.held.get(vlan)?.until ?? -Infinity)) this.held.set(vlan, { until, claimant });
  }

  /** Item 6. */
  rootChanged(duration: number, witnesses: Iterable<SystemId>): void {
    if (this.rootUntil <= this.clock.now) this.awaited.clear();
    for (const system of witnesses) this.awaited.add(system);
    this.rootUntil = this.awaited.size > 0 ? this.clock.now + duration : -Infinity;
  }

  /** §3.2.3. Returns whether that ended the root bridge's timer. */
  stopAwaiting(settled: (system: SystemId) => boolean): boolean {
    if (this.awaited.size === 0) return false;
    for (const system of this.awaited) if (settled(system)) this.awaited.delete(system);
    if (this.awaited.size === 0) this.rootUntil = -Infinity;
    return this.awaited.size === 0;
  }

  /** Item 7, and on fresh timers item 8. */
  absorb(other: Inhibition): void {
    const { now } = this.clock;
    this.drbUntil = Math.max(this.drbUntil, other.drbUntil);
    this.rootUntil = Math.max(this.rootUntil, other.rootUntil);
    for (const system of other.awaited) this.awaited.add(system);
    for (const [vlan, { until, claimant }] of other.held) this.hold(vlan, until - now, claimant);
    for (const [mac, claimant] of other.claimants)
      for (const [vlan, end] of claimant.until) this.claim({ ...claimant, mac }, [vlan], end - now);
  }

  /** Forgets claimants that have been silent since `time`, so that they do not pile up. */
  sweep(time: number): void {
    for (const [mac, { until }] of this.claimants) {
      for (const [vlan, end] of until) if (end < time) until.delete(vlan);
      if (until.size === 0) this.claimants.delete(mac);
    }
  }
}
