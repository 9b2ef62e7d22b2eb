import { ClsactHook } from '../dataplane/linux/bpf/clsact.ts';
import { BpfMap } from '../dataplane/linux/bpf/map.ts';
import { BpfObject } from '../dataplane/linux/bpf/object.ts';
import { getLink } from '../dataplane/linux/netlink/links.ts';
import { RouteSocket } from '../dataplane/linux/netlink/socket.ts';
import { inNamespace } from '../dataplane/linux/netns.ts';
import { namespacePath, VLAN_PORT_OBJECT } from './layout.ts';

const FILTER_HANDLE = 1;

/** What comes in by the bridge port is tagged with the VLAN, and only that VLAN goes out by it, untagged. */
export function makeVlanPort(namespace: string, port: string, vlan: number): void {
  const object = BpfObject.load(VLAN_PORT_OBJECT, new Map());
  try {
    const value = Buffer.alloc(4);
    value.writeUInt32LE(vlan);
    new BpfMap('port_vlan', object.mapFd('port_vlan'), 4, 4).set(Buffer.alloc(4), value);
    inNamespace(namespacePath(namespace), () => {
      const [hook, ifindex] = [new ClsactHook(FILTER_HANDLE), indexOf(port)];
      hook.attach(ifindex, 'ingress', object.programFd('from_host'));
      hook.attach(ifindex, 'egress', object.programFd('to_host'));
    });
  } finally {
    object.close();
  }
}

function indexOf(port: string): number {
  const netlink = new RouteSocket();
  try {
    const link = getLink(netlink, port);
    if (!link) throw new Error(`the LAN has no port ${port}`);
    return link.index;
  } finally {
    netlink.close();
  }
}
