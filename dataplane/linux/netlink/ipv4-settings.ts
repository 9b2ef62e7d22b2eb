// A device's settings under net.ipv4.conf, which netlink can change where the sysctls are read-only.
import { AF_INET } from './addresses.ts';
import { attribute, Attributes, nested, u32 } from './message.ts';
import type { RouteSocket } from './socket.ts';

const RTM_GETLINK = 18;
const RTM_SETLINK = 19;
const IFLA_AF_SPEC = 26;
const IFLA_INET_CONF = 1;
const IFINFOMSG_BYTES = 16;
/** IPV4_DEVCONF_* */
const IDS = { forwarding: 1, send_redirects: 6, rp_filter: 8, arp_announce: 18, arp_ignore: 19 };

export type Ipv4Settings = Partial<Record<keyof typeof IDS, number>>;

/** Writes those that differ, and returns whether any did. */
export function ensureIpv4Settings(socket: RouteSocket, index: number, settings: Ipv4Settings): boolean {
  const header = Buffer.concat([u32(0), u32(index), u32(0), u32(0)]);
  const [link] = socket.request({ action: `read link ${index}`, type: RTM_GETLINK, parts: [header] });
  const held = new Attributes(link?.subarray(IFINFOMSG_BYTES))
    .nested(IFLA_AF_SPEC)
    .nested(AF_INET)
    .bytes(IFLA_INET_CONF);
  const changes = Object.entries(settings).flatMap(([name, value]) => {
    const id = IDS[name as keyof typeof IDS];
    return held?.readUInt32LE(4 * (id - 1)) === value ? [] : attribute(id, value);
  });
  if (changes.length === 0) return false;
  socket.request({
    action: `set ${JSON.stringify(settings)} on link ${index}`,
    type: RTM_SETLINK,
    parts: [header, nested(IFLA_AF_SPEC, nested(AF_INET, nested(IFLA_INET_CONF, ...changes)))],
  });
  return true;
}
