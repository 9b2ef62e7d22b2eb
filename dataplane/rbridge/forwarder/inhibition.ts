import type { Mac, SystemId } from '../../wire/ids.ts';
import type { Clock } from '../clock.ts';
import type { Neighbor } from '../port/adjacency.ts';
import type { Inhibited } from './service.ts';

/** Of more, the claims go straight to the VLANs' timers. */
const MOST_CLAIMANTS = 128;

type Sender = Pick<Neighbor, 'mac' | 'system' | 'details'>;

interface Claimant {
  readonly sender: Sender;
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
  rootUntil = -Infinity;
  /** The RBridges whose Hellos would show that the LAN has settled (§3.2.3). */
  private readonly awaited = new Set<SystemId>();
  /** What nobody can take back: a VLAN that has just been enabled, and a claim that was mapped or is not ours. */
  private readonly held = new Map<
    number,
    { readonly until: number; readonly claimant?: SystemId | undefined }
  >();
  /** The VLANs whose last forwarder is known to have stopped. */
  readonly vacated = new Set<number>();
  private readonly claimants = new Map<Mac, Claimant>();

  constructor(private readonly clock: Clock) {}

  of(vlan: number): Inhibited[] {
    const { now } = this.clock;
    let latest = this.held.get(vlan) ?? { until: -Infinity };
    for (const { sender, until } of this.claimants.values()) {
      const end = until.get(vlan) ?? -Infinity;
      if (end > latest.until) latest = { until: end, claimant: sender.system };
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
    const { now } = this.clock;
    const claims = new Map<number, SystemId>();
    for (const [vlan, { until, claimant }] of this.held)
      if (claimant && until > now) claims.set(vlan, claimant);
    for (const { sender, until } of this.claimants.values())
      for (const [vlan, end] of until) if (end > now) claims.set(vlan, sender.system);
    return claims;
  }

  /** Item 4. Returns whether any of the claims is new. */
  claim(sender: Sender, vlans: Iterable<number>, holdingTime: number): boolean {
    const { now } = this.clock;
    const room = this.claimants.has(sender.mac) || this.claimants.size < MOST_CLAIMANTS;
    const until = this.claimants.get(sender.mac)?.until ?? new Map<number, number>();
    let news = false;
    for (const vlan of vlans) {
      this.vacated.delete(vlan);
      const apart = room && sender.details !== undefined;
      const end = (apart ? until.get(vlan) : this.held.get(vlan)?.until) ?? -Infinity;
      news ||= end <= now;
      if (apart) until.set(vlan, Math.max(end, now + holdingTime));
      else this.hold(vlan, holdingTime, sender.system);
    }
    if (until.size > 0) this.claimants.set(sender.mac, { sender, until });
    return news;
  }

  /** Ends a port's claims other than those that it keeps, and returns them. */
  release(mac: Mac, kept: ReadonlySet<number> = new Set()): number[] {
    const until = this.claimants.get(mac)?.until ?? new Map<number, number>();
    const released = [...until.keys()].filter((vlan) => !kept.has(vlan));
    for (const vlan of released) until.delete(vlan);
    if (until.size === 0) this.claimants.delete(mac);
    return released;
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
    for (const { sender, until } of other.claimants.values())
      for (const [vlan, end] of until) this.claim(sender, [vlan], end - now);
    for (const vlan of other.vacated) this.vacated.add(vlan);
  }

  /** Forgets claims that have run out. */
  sweep(): void {
    for (const [mac, { until }] of this.claimants) {
      for (const [vlan, end] of until) if (end <= this.clock.now) until.delete(vlan);
      if (until.size === 0) this.claimants.delete(mac);
    }
  }
}
