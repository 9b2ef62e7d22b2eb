// From an RBridge's appointments on a link to what each of its ports does with each VLAN.
import type { Lan } from './lan.ts';
import type { Member } from './member.ts';
import type { Inhibited } from './service.ts';

export type Roles = Member['roles'];

/** Each VLAN goes to one port and stays there (RFC 8139 §5). Mapped VLANs all go to the same (RFC 6325 §4.4.4). */
export function shareOut(lan: Lan, appointed: ReadonlySet<number>): Map<Member, number[]> {
  const serving = lan.members.filter((member) => member.serving);
  const ports = lan.mappingSeen
    ? serving.toSorted((a, b) => b.vlans.size - a.vlans.size).slice(0, 1)
    : serving;
  const shares = new Map(lan.members.map((member) => [member, [] as number[]]));
  const load = (member: Member): number => shares.get(member)?.length ?? 0;
  for (const vlan of appointed) {
    const able = ports.filter(({ vlans }) => vlans.has(vlan));
    const port = able.find(({ roles }) => roles.has(vlan)) ?? able.sort((a, b) => load(a) - load(b))[0];
    if (port) shares.get(port)?.push(vlan);
  }
  return shares;
}

/** §3.1. A claim must also have been made, and had time to be heard, before it is acted on. */
export function inhibitionsOf(lan: Lan, member: Member, vlan: number, now: number): Inhibited[] {
  const remaining = (member.claimedAt.get(vlan) ?? -Infinity) + lan.takeoverDelay(vlan) - now;
  const timers = lan.inhibition.of(vlan);
  return remaining > 0 ? [...timers, { cause: 'takeover', remaining }] : timers;
}

/** Also returns the soonest time at which an inhibited VLAN may be free. */
export function rolesOf(lan: Lan, member: Member, vlans: readonly number[], now: number): [Roles, number] {
  let soonest = Infinity;
  const roles = vlans.map((vlan) => {
    const wait = Math.max(0, ...inhibitionsOf(lan, member, vlan, now).map(({ remaining }) => remaining));
    if (wait > 0) soonest = Math.min(soonest, now + wait);
    return [vlan, wait > 0 || !member.claimedAt.has(vlan) ? 'inhibited' : 'forwarding'] as const;
  });
  return [new Map(roles), soonest];
}
