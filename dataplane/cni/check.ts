import { listAddresses } from '../linux/netlink/addresses.ts';
import type { Link } from '../linux/netlink/links.ts';
import { peerIsIn } from '../linux/netlink/namespace-id.ts';
import { listRoutes } from '../linux/netlink/routes.ts';
import { parseMac } from '../wire/ids.ts';
import { CniError, ErrorCode } from './errors.ts';
import { networkOf } from './ip.ts';
import { delegationOf } from './ipam.ts';
import { forRelease } from './lease.ts';
import { describe, portName } from './naming.ts';
import type { Ports } from './ports.ts';
import { type AttachmentRecord, fabricIndex, type RecordedLink } from './records.ts';
import { type Call, identityOf, netnsOf } from './request.ts';
import type { CniResult } from './result.ts';
import { Sandbox } from './sandbox.ts';
import { settingsOf } from './settings.ts';
import { podEnd } from './veth.ts';

/** CNI 1.1 §2, "CHECK". */
export function check(ports: Ports, call: Call): Promise<void> {
  const identity = identityOf(call);
  const netns = netnsOf(call);
  const { prevResult } = settingsOf(call);
  if (!prevResult)
    throw new CniError(ErrorCode.invalidConfig, 'CHECK needs the result of ADD in "prevResult"');
  const port = portName(identity);
  const failure = (faults: string[]): CniError =>
    new CniError(ErrorCode.checkFailed, `${describe(identity)}: ${faults.join('; ')}`);

  return ports.lock.run(port, async () => {
    const damage = ports.records.damaged().get(port);
    if (damage !== undefined) throw failure([`its record is damaged: ${damage}`]);
    const record = ports.records.get(port);
    if (!record?.link)
      throw new CniError(ErrorCode.unknownContainer, `${describe(identity)} is not attached`);
    // A runtime may take any other failure for a permanent one.
    const reason = ports.fabric.unready();
    if (reason !== undefined) throw new CniError(ErrorCode.tryAgainLater, `the node is not ready: ${reason}`);
    const sandbox = new Sandbox(netns);
    try {
      const whole = completed(ports, { ...record, link: record.link }, call, sandbox);
      const faults = [
        ...findFaults(ports, sandbox, whole, prevResult),
        ...faultsOfExtras(ports, sandbox, whole, prevResult),
      ];
      if (faults.length > 0) throw failure(faults);
    } finally {
      sandbox.close();
    }
    const delegation = delegationOf(call);
    if (delegation) await ports.ipam.run('CHECK', delegation);
  });
}

type Attached = AttachmentRecord & { link: RecordedLink };

/** The runtime's call tells a rebuilt record what the kernel could not. */
function completed(ports: Ports, record: Attached, call: Call, { namespace }: Sandbox): Attached {
  const identity = identityOf(call);
  const port = record.rebuilt ? ports.live(portName(identity)) : undefined;
  if (!port || !peerIsIn(ports.host, port.index, namespace.fd)) return record;
  const delegation = delegationOf(call);
  const whole = {
    ...record,
    ...identity,
    rebuilt: undefined,
    netns: namespace.path,
    netnsInode: namespace.inode,
    ipam: delegation && forRelease(delegation),
  };
  ports.records.put(port.name, whole);
  return whole;
}

/** Goes by the list that ADD stored, since a further interface that was deleted leaves no record. */
function* faultsOfExtras(
  ports: Ports,
  sandbox: Sandbox,
  named: AttachmentRecord,
  expected: CniResult,
): Generator<string, void, void> {
  for (const ifname of named.extras ?? []) {
    const record = ports.records.get(portName({ ...named, ifname }));
    const faults = record?.link
      ? findFaults(ports, sandbox, { ...record, link: record.link }, expected)
      : ['it is gone'];
    for (const fault of faults) yield `${ifname}: ${fault}`;
  }
}

function* findFaults(
  ports: Ports,
  sandbox: Sandbox,
  record: Attached,
  expected: CniResult,
): Generator<string, void, void> {
  const port = ports.live(portName(record));
  if (!port) return yield `its veth ${portName(record)} is gone`;
  const pod = sandbox.namespace.inode === record.netnsInode ? podEnd(sandbox, port) : undefined;
  if (pod?.name !== record.ifname) return yield `it is not in ${sandbox.namespace.path}`;
  for (const end of [port, pod]) if (!end.up) yield `${end.name} is down`;
  if (pod.mtu > record.link.mtu) yield `its MTU is ${pod.mtu}, and the fabric carries ${record.link.mtu}`;

  const label = ports.fabric.label(record.label);
  if (!label) yield `label "${record.label}" no longer exists`;
  else if (![...ports.fabric.attached()].includes(fabricIndex(record.link)))
    yield `the fabric does not forward for ${port.name}`;
  if (label?.sourceCheck && pod.mac !== record.link.mac) {
    yield `its MAC is ${pod.mac}, and the label's source check passes only ${record.link.mac}`;
  }
  yield* departuresFromResult(sandbox, pod, record.link, expected);
}

/** A later plugin may have changed things, so the chain's final result says what to expect. */
function* departuresFromResult(
  sandbox: Sandbox,
  pod: Link,
  made: RecordedLink,
  expected: CniResult,
): Generator<string, void, void> {
  const position = expected.interfaces.findIndex(({ name, sandbox: path }) => name === pod.name && path);
  if (position < 0) return yield 'prevResult does not list it';
  const mac = expected.interfaces[position]?.mac;
  if (mac && parseMac(mac) !== pod.mac) yield `its MAC is ${pod.mac}, not ${mac}`;

  const addresses = listAddresses(sandbox.socket).filter(({ index }) => index === pod.index);
  for (const { address } of expected.ips.filter((ip) => ip.interface === position)) {
    if (!addresses.some(({ cidr }) => cidr === address)) yield `address ${address} is missing`;
  }

  const routes = listRoutes(sandbox.socket).filter(({ index }) => index === pod.index);
  for (const { dst, gw } of made.routes) {
    const stillWanted = expected.routes.some(
      (route) => networkOf(route.dst) === dst && (route.gw ?? gw) === gw,
    );
    const present = routes.some(({ destination, gateway }) => destination === dst && gateway === gw);
    if (stillWanted && !present) yield `the route to ${dst} is missing`;
  }
}
