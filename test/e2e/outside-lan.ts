// A LAN outside the fabric, made by privileged pods so that any cluster can have one. Its cables are tap devices
// whose frames travel in UDP between the nodes' own addresses. All of it goes away with the pods.
import type { Host } from './api.ts';
import { attempt, type Outcome, type PodName, sh } from './exec.ts';
import { IDLE, startPod } from './pods.ts';

export const LAN_INTERFACE = 'e2e-lan';
const FIRST_PORT = 47_100;

/** `cable` takes the tap's name, this end's address, the other's and the port. */
const FUNCTIONS = `
await() { for try in $(seq 600); do "$@" && return; sleep 0.1; done; return 1; }
outside() { nsenter -t "$(cat /tmp/outside)" -n "$@"; }
cable() {
  socat "TUN,tun-type=tap,tun-name=$1,iff-no-pi,iff-up" "UDP4-DATAGRAM:$3:$4,bind=$2:$4" >/tmp/$1.log 2>&1 &
  await sh -c "ip link show $1 | grep -q ,UP"
}
`;

/** The LAN's bridge is in a namespace of its own, and the bridge's own interface is the LAN's host. */
const BUILD_SWITCH = `
unshare -n sh -c 'echo $$ >/tmp/outside; exec sleep 3600' >/dev/null 2>&1 &
await test -s /tmp/outside
outside ip link add lan type bridge
outside ip link set lan address 02:00:00:00:e2:e0 up
`;
const PLUG_IN =
  'cable "$@"; ip link set $1 netns "$(cat /tmp/outside)"; outside ip link set $1 master lan up';

const script = (text: string): string => `set -e; ${FUNCTIONS} ${text}`;

export class OutsideLan {
  private constructor(
    private readonly home: PodName,
    /** By node. Deleting one takes the node's interface away. */
    readonly cables: ReadonlyMap<Host, PodName>,
  ) {}

  static async build(namespace: string, home: Host, members: readonly Host[]): Promise<OutsideLan> {
    const start = (node: Host) =>
      startPod(namespace, `lan-${node.name}`, node, {
        container: { ...IDLE, securityContext: { privileged: true } },
        spec: { hostNetwork: true },
      });
    const [hub, cables] = await Promise.all([
      start(home),
      Promise.all(members.map(async (node) => [node, await start(node)] as const)),
    ]);
    await sh(hub, script(BUILD_SWITCH));
    for (const [index, [node, pod]] of cables.entries()) {
      const port = `${FIRST_PORT + index}`;
      await sh(hub, script(PLUG_IN), `e2e-cable${index}`, home.ip[4], node.ip[4], port);
      await sh(pod, script('cable "$@"'), LAN_INTERFACE, node.ip[4], home.ip[4], port);
    }
    return new OutsideLan(hub, new Map(cables));
  }

  /** Runs a command on the LAN's host, whose interface is `lan`. */
  onHost(...command: string[]): Promise<Outcome> {
    return attempt(this.home, script('outside "$@"'), ...command);
  }
}
