import type { Port } from '../port/port.ts';
import type { ForwarderHost } from './host.ts';
import { Lan } from './lan.ts';
import { Member } from './member.ts';

type Group = [Member, ...Member[]];

/** Sorts ports into links: two are on the same when either hears the other's Hellos (RFC 6325 §4.4.4). */
export class Links {
  private readonly byPort = new Map<Port, { readonly member: Member; lan: Lan }>();

  constructor(private readonly host: ForwarderHost) {}

  get members(): Member[] {
    return [...this.byPort.values()].map(({ member }) => member);
  }

  get lans(): Lan[] {
    return [...new Set([...this.byPort.values()].map(({ lan }) => lan))];
  }

  memberOf(port: Port): Member | undefined {
    return this.byPort.get(port)?.member;
  }

  lanOf(port: Port): Lan | undefined {
    return this.byPort.get(port)?.lan;
  }

  /** Returns whether the port is new. It starts with timers of its own (RFC 8139 §3, item 1). */
  add(port: Port): boolean {
    if (this.byPort.has(port)) return false;
    const member = new Member(port, this.host);
    const lan = new Lan([member], this.host);
    member.link = lan;
    port.service = member;
    this.byPort.set(port, { member, lan });
    return true;
  }

  follow(ports: readonly Port[], leaving: boolean): void {
    const before = this.lans;
    for (const [port, { member }] of this.byPort) {
      if (ports.includes(port)) continue;
      member.close();
      this.byPort.delete(port);
    }
    this.regroup(before);
    for (const lan of this.lans) {
      const known = lan.members.map(({ vlans }) => vlans);
      // Item 5
      for (const member of lan.members)
        for (const vlan of member.refresh(leaving))
          if (!known.some((vlans) => vlans.has(vlan))) lan.inhibition.hold(vlan, member.port.holdingTime);
    }
  }

  private regroup(before: readonly Lan[]): void {
    const spare = new Set(before);
    for (const group of this.groups()) {
      const origins = new Set(group.flatMap(({ port }) => this.lanOf(port) ?? []));
      // The link that the working ports were on goes on. A port that has gone down starts another.
      const lan = [...origins].find((origin) => spare.delete(origin)) ?? new Lan(group, this.host);
      for (const origin of origins) if (origin !== lan) lan.inherit(origin);
      lan.members = group;
      for (const member of group) {
        member.link = lan;
        this.byPort.set(member.port, { member, lan });
      }
    }
    for (const { database } of spare) database.flooding.withdraw();
  }

  /** Those with working ports first. */
  private groups(): Group[] {
    const hears = (a: Member, b: Member): boolean =>
      a.port.adjacencies.get(b.port.config.mac)?.neighbor.system === this.host.system;
    const together = (a: Member, b: Member): boolean =>
      a.port.active && b.port.active && (hears(a, b) || hears(b, a));
    let groups: Group[] = [];
    for (const member of this.members) {
      const joined = groups.filter((group) => group.some((other) => together(member, other)));
      const group: Group = [member, ...joined.flat()];
      groups = [
        ...groups.filter((other) => !joined.includes(other)),
        group.sort((a, b) => a.port.id - b.port.id),
      ];
    }
    return groups.sort(([a], [b]) => Number(b.port.active) - Number(a.port.active));
  }
}
