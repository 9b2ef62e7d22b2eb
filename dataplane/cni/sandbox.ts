import ipaddr from 'ipaddr.js';
import { hasErrorCode } from '../linux/libc.ts';
import { addAddress } from '../linux/netlink/addresses.ts';
import { addRoute } from '../linux/netlink/routes.ts';
import { RouteSocket } from '../linux/netlink/socket.ts';
import { NetworkNamespace } from '../linux/netns.ts';
import { idBytes, type Mac } from '../wire/ids.ts';
import { CniError, ErrorCode, messageOf } from './errors.ts';
import { isIpv6, networkOf } from './ip.ts';
import type { AttachmentRecord } from './records.ts';
import { badVariable } from './request.ts';
import type { CniRoute } from './result.ts';

/** RFC 8200 §5. Below it the kernel takes a link's IPv6 addresses away. */
export const IPV6_MINIMUM_MTU = 1280;
const IPV6_DEFAULT_PRIORITY = 1024;
const ROUTE_ATTEMPTS = 64;

/** A pod's network namespace, held open with a netlink socket inside. Close it, or the namespace lives on. */
export class Sandbox {
  readonly namespace: NetworkNamespace;
  readonly socket: RouteSocket;

  constructor(path: string) {
    try {
      this.namespace = new NetworkNamespace(path);
    } catch (error) {
      throw badVariable(
        'CNI_NETNS',
        path,
        `must be a namespace that the agent's mounts show: ${messageOf(error)}`,
      );
    }
    try {
      if (this.namespace.isCurrent()) {
        throw badVariable('CNI_NETNS', path, "is the node's own network namespace: give the container's");
      }
      this.socket = this.namespace.run(() => new RouteSocket());
    } catch (error) {
      this.namespace.close();
      throw error;
    }
  }

  /** Undefined if the path no longer leads to the namespace that ADD saw. */
  static reopen({ netns, netnsInode }: AttachmentRecord): Sandbox | undefined {
    try {
      const sandbox = new Sandbox(netns);
      if (sandbox.namespace.inode === netnsInode) return sandbox;
      sandbox.close();
    } catch (error) {
      if (!(error instanceof CniError)) throw error;
    }
    return undefined;
  }

  /** Adds the address that the kernel would derive (RFC 4291 appendix A), without its second of detection. */
  addLinkLocal(index: number, mac: Mac): void {
    const [a = 0, ...rest] = idBytes(mac);
    const bytes = [0xfe, 0x80, 0, 0, 0, 0, 0, 0, a ^ 2, ...rest.toSpliced(2, 0, 0xff, 0xfe)];
    try {
      addAddress(this.socket, index, `${ipaddr.fromByteArray(bytes).toString()}/64`);
    } catch (error) {
      // IPv6 is switched off in this pod, or missing from the kernel.
      if (!hasErrorCode(error, 'EACCES', 'ENOTSUP')) throw error;
    }
  }

  /** Returns the route as installed. One that another interface already has goes in behind that one. */
  addRoute(index: number, route: CniRoute): CniRoute {
    const { gw: gateway, mtu, advmss, scope } = route;
    const dst = networkOf(route.dst);
    if ('gws' in route) {
      const message = `route to ${dst}: "gws": ${JSON.stringify(route['gws'])} is not supported: give one "gw"`;
      throw new CniError(ErrorCode.unsupportedField, message);
    }
    const wanted = { destination: dst, index, gateway, mtu, advmss, scope, table: route.table || undefined };
    for (let attempt = 0; ; attempt++) {
      const priority = attempt === 0 ? route.priority : (isIpv6(dst) ? IPV6_DEFAULT_PRIORITY : 0) + attempt;
      try {
        addRoute(this.socket, { ...wanted, priority });
        return { ...route, dst, priority };
      } catch (error) {
        if (!hasErrorCode(error, 'EEXIST') || route.priority || attempt === ROUTE_ATTEMPTS) throw error;
      }
    }
  }

  close(): void {
    this.socket.close();
    this.namespace.close();
  }
}
