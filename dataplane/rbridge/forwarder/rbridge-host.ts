import { isisId, NO_NICKNAME, systemOf } from '../../wire/ids.ts';
import type { Environment } from '../environment.ts';
import type { RBridge } from '../rbridge.ts';
import type { ForwardersHost } from './forwarders.ts';

/** An RBridge as its Appointed Forwarder mechanism sees it. */
export function forwardersHost(
  rbridge: RBridge,
  environment: Environment,
  advertise: () => void,
): ForwardersHost {
  const { clock, system, overlay, campus } = rbridge;
  return {
    clock,
    system,
    advertise,
    native: environment.native,
    channel: overlay.channel,
    report: (event) => environment.report(event),
    flush: (order) => void overlay.flush.send(order),
    ports: () => rbridge.ports,
    signingKey: () => rbridge.config.keys?.signing,
    nickname: () => rbridge.nickname.current ?? NO_NICKNAME,
    hostname: () => rbridge.config.hostname,
    overloaded: () => rbridge.config.overload,
    ready: () => rbridge.forwarding?.nickname !== undefined,
    cutOff: () => !rbridge.forwarding?.routes.size,
    node: (id) => campus.nodes.get(isisId(id)),
    reachable: (id) => overlay.others().some((node) => node.id === isisId(id)),
    witnesses: (roots) =>
      overlay
        .others()
        .filter(({ interests }) =>
          interests.some(({ rootBridges }) => rootBridges.some((mac) => roots.includes(mac))),
        )
        .map(({ id }) => systemOf(id)),
  };
}
