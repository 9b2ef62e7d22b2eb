import { RTM_NEWLINK } from './links.ts';
import { attribute, nested } from './message.ts';
import { CREATE, type RouteSocket } from './socket.ts';

const IFLA_IFNAME = 3;
const IFLA_MTU = 4;
const IFLA_LINK = 5;
const IFLA_LINKINFO = 18;
const IFLA_INFO_KIND = 1;
const IFLA_INFO_DATA = 2;
const IFLA_MACVLAN_MODE = 1;
const MACVLAN_MODE_PASSTHRU = 8;
const IFF_ALLMULTI = 0x200;
const IFINFOMSG_BYTES = 16;

/** A device that gets every frame of the lower one, and is deleted with it. It is born down. */
export function createPassthru(socket: RouteSocket, name: string, lower: number, mtu: number): void {
  // Without ALLMULTI a macvlan gets only the groups that the node itself has joined on it.
  const header = Buffer.alloc(IFINFOMSG_BYTES);
  header.writeUInt32LE(IFF_ALLMULTI, 8);
  header.writeUInt32LE(IFF_ALLMULTI, 12);
  socket.request({
    action: `create macvlan ${name} on link ${lower}`,
    type: RTM_NEWLINK,
    flags: CREATE,
    parts: [
      header,
      attribute(IFLA_IFNAME, name),
      attribute(IFLA_MTU, mtu),
      attribute(IFLA_LINK, lower),
      nested(
        IFLA_LINKINFO,
        attribute(IFLA_INFO_KIND, 'macvlan'),
        nested(IFLA_INFO_DATA, attribute(IFLA_MACVLAN_MODE, MACVLAN_MODE_PASSTHRU)),
      ),
    ],
  });
}
