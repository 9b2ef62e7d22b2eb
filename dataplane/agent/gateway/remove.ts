import { deleteLink, listLinks } from '../../linux/netlink/links.ts';
import { RouteSocket } from '../../linux/netlink/socket.ts';
import { Firewall } from './firewall.ts';
import { isGatewayLink } from './plan.ts';
import { ForwardingSysctls } from './sysctls.ts';

export interface GatewayPlaces {
  readonly stateDir: string;
  /** A writable mount of /proc/sys/net, where that is read-only. */
  readonly sysctlDir?: string | undefined;
}

/**
 * Removes the host's devices in routed labels and our nftables table, and restores the sysctls. Call it once
 * the agent has stopped, and before its state folder is emptied. A failure of one part does not stop the others.
 */
export async function removeGateway({ stateDir, sysctlDir }: GatewayPlaces): Promise<void> {
  const failures: unknown[] = [];
  for (const step of [
    deleteDevices,
    () => new Firewall(stateDir).remove(),
    async () => new ForwardingSysctls(stateDir, sysctlDir).restore(),
  ]) {
    await step().catch((error: unknown) => failures.push(error));
  }
  if (failures.length > 0)
    throw new AggregateError(failures, failures.map((error) => (error as Error).message).join('; '));
}

async function deleteDevices(): Promise<void> {
  const netlink = new RouteSocket();
  try {
    for (const { name, index } of listLinks(netlink)) if (isGatewayLink(name)) await deleteLink(index);
  } finally {
    netlink.close();
  }
}
