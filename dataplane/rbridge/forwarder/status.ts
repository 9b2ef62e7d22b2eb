import type { Lan } from './lan.ts';
import { inhibitionsOf } from './roles.ts';
import type { ServiceStatus } from './service.ts';

/** One for each of the link's ports that offers end-station service. */
export function statusOf(lan: Lan, now: number): ServiceStatus[] {
  const forwarders = lan.forwarders();
  return lan.members.flatMap((member) => {
    const { config, port, state, roles, root, mappingCheck } = member;
    if (!config) return [];
    const vlans = config.vlans.map(({ vlan, label }) => ({
      vlan,
      label,
      forwarder: forwarders.get(vlan),
      role: roles.get(vlan) ?? ('standby' as const),
      inhibited: inhibitionsOf(lan, member, vlan, now),
    }));
    return {
      lan: config.lan,
      port: port.config.name,
      access: config.access,
      state,
      drb: lan.drb,
      rootBridge: root.current,
      vlans,
      mappedVlans: lan.mapping.pairs,
      mismatches: mappingCheck.lasting,
    };
  });
}
