import { createSocket, type Socket } from 'node:dgram';
import { getLink } from '../../dataplane/linux/netlink/links.ts';
import { RouteSocket } from '../../dataplane/linux/netlink/socket.ts';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import { FrameSocket } from '../frame-socket.ts';

export const PORT = 4000;

/** A UDP socket of both families. It outlasts the station's interface. */
export function openDatagrams(namespacePath: string, onText: (text: string) => void): Socket {
  // With a look-up that answers at once, the socket is made before we leave the namespace.
  const socket = createSocket({ type: 'udp6', lookup: (address, _, done) => done(null, address, 6) });
  inNamespace(namespacePath, () => socket.bind(PORT, '::'));
  return socket.on('message', (data) => onText(data.toString('latin1')));
}

export function openFrames(namespacePath: string): FrameSocket {
  const netlink = inNamespace(namespacePath, () => new RouteSocket());
  try {
    const link = getLink(netlink, 'eth0');
    if (!link) throw new Error(`${namespacePath} has no eth0`);
    return new FrameSocket(namespacePath, link.index);
  } finally {
    netlink.close();
  }
}
