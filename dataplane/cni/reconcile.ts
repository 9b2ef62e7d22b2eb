import { getLink, type Link } from '../linux/netlink/links.ts';
import type { LabelSettings } from './fabric.ts';
import { isIpv6 } from './ip.ts';
import { portBelow } from './naming.ts';
import type { Ports } from './ports.ts';
import { type AttachmentRecord, fabricIndex, type RecordedLink } from './records.ts';
import { IPV6_MINIMUM_MTU, Sandbox } from './sandbox.ts';
import { resizeVeth } from './veth.ts';

/**
 * Brings every port into line with its record and its label. Each is judged under its lock from the kernel's
 * state at that moment, never from an earlier listing. A failure is logged and stops nothing else.
 */
export async function reconcile(ports: Ports): Promise<void> {
  const attempt = async (port: string | undefined, work: () => unknown): Promise<void> => {
    try {
      await work();
    } catch (err) {
      ports.log.error({ port, err }, 'cannot reconcile a pod port: it will be tried again');
    }
  };

  // Live pods come first, so that they never wait for another pod's IPAM plugin.
  const slow: string[] = [];
  for (const port of ports.records.ports()) {
    await attempt(port, () => {
      const link = ports.lock.isHeld(port) ? undefined : ports.live(port);
      if (link) follow(ports, link);
      else slow.push(port);
    });
  }
  await attempt(undefined, () => detachStrays(ports));

  const settle = async (port: string): Promise<void> => {
    if (ports.sweeping.has(port)) return;
    ports.sweeping.add(port);
    await attempt(port, () => ports.lock.run(port, () => followOrCollect(ports, port)));
    ports.sweeping.delete(port);
  };
  // The dead go one at a time, since each may run a plugin.
  const busy = slow.filter((port) => ports.lock.isHeld(port));
  const waiting = busy.map(settle);
  for (const port of slow) if (!busy.includes(port)) await settle(port);
  await Promise.all([...waiting, collectClaims(ports)]);
}

/** Under the port's lock no ADD is between claiming an address and storing it. */
async function collectClaims(ports: Ports): Promise<void> {
  await ports.cluster?.collect({
    ports: () => ports.records.ports(),
    review: (port, judge) =>
      ports.lock.run(port, async () => {
        const [record, held] = [ports.records.get(port), ports.heldBy(port)];
        if (!record || !held || !ports.live(port)) return;
        // A claim would be in a label that the port is not in.
        if (!labelOf(ports, record)) return;
        const displaced = await judge(record, held);
        if (displaced === record.displaced) return;
        ports.records.put(port, { ...record, displaced });
        const link = ports.live(port);
        if (link) follow(ports, link);
      }),
    inspect: (port, work) =>
      ports.lock.run(port, () =>
        work(ports.heldBy(port) ?? (getLink(ports.host, port) ? 'unknown' : undefined)),
      ),
  });
}

async function followOrCollect(ports: Ports, port: string): Promise<void> {
  const link = ports.live(port);
  if (link) return follow(ports, link);
  const record = ports.records.get(port);
  if (!record && !ports.records.damaged().has(port)) return;
  await ports.remove(port);
  ports.log.info(
    { port, container: record?.containerId, ips: record?.link?.ips },
    'collected a dead attachment',
  );
}

function follow(ports: Ports, port: Link): void {
  const record = ports.records.get(port.name);
  if (!record?.link || ports.fabric.unready() !== undefined) return;
  const label = record.displaced === undefined ? labelOf(ports, record) : undefined;
  const link = { ...record.link, labelId: label?.id };
  if (label) {
    link.mtu = followMtu(ports, port, record, link, Math.min(label.mtu, record.mtuCap ?? Infinity));
    ports.attach(link, label);
  } else if ([...ports.fabric.attached()].includes(fabricIndex(link))) {
    ports.fabric.detach(fabricIndex(link));
    const reason = record.displaced ?? 'its label is gone';
    ports.log.warn({ port: port.name, label: record.label, reason }, 'a pod is cut off');
  }
  if (link.labelId === record.link.labelId && link.mtu === record.link.mtu) return;
  ports.records.put(port.name, { ...record, link });
  ports.changed();
}

/** A later label of the same name is another network, which the pod was never admitted to. */
function labelOf({ fabric }: Ports, { label: name, labelUid }: AttachmentRecord): LabelSettings | undefined {
  const label = fabric.label(name);
  return labelUid && label?.uid && label.uid !== labelUid ? undefined : label;
}

/** Returns the MTU now in force. It acts on a change only, and so leaves alone what a later plugin set. */
function followMtu(
  ports: Ports,
  port: Link,
  record: AttachmentRecord,
  link: RecordedLink,
  wanted: number,
): number {
  const mtu = link.ips.some(isIpv6) ? Math.max(wanted, IPV6_MINIMUM_MTU) : wanted;
  if (mtu === link.mtu) return mtu;
  if (mtu !== wanted)
    ports.log.warn({ port: port.name, wanted, mtu }, "the fabric's MTU is too small for a pod's IPv6");
  const sandbox = Sandbox.reopen(record);
  try {
    if (!sandbox) throw new Error(`${record.netns} no longer leads to the pod's namespace`);
    resizeVeth(ports, sandbox, port, mtu);
    return mtu;
  } catch (err) {
    ports.log.warn({ port: port.name, mtu, err }, "cannot change a pod's MTU");
    return link.mtu;
  } finally {
    sandbox?.close();
  }
}

/** An ADD stores its record before it makes its veth, so its port is never taken for a stray. */
function detachStrays({ fabric, host, records, log }: Ports): void {
  const known = new Set(records.ports());
  for (const ifindex of Array.from(fabric.attached())) {
    const name = getLink(host, ifindex)?.name;
    if (name !== undefined && known.has(portBelow(name))) continue;
    fabric.detach(ifindex);
    if (name !== undefined) log.warn({ port: name }, 'detached a port that has no attachment record');
  }
}
