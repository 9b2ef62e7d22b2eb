import { ACCEPTED, READY, withConditions } from '../../crds/conditions.ts';
import type { DataLabelObject, DataLabelStatus } from '../../crds/status.ts';
import { Subnet } from '../../crds/subnet.ts';
import type { Entry } from '../facts.ts';
import { fault, type Finding, newWarnings, type Notice, type Report } from '../report.ts';
import { someOf } from '../wording.ts';
import { type Admission, idText } from './admission.ts';

const SERVED = 'DirectoryServed';
const AVAILABLE = 'AddressesAvailable';

export interface Circumstances {
  readonly admission: Admission;
  readonly entries: readonly Entry[];
  readonly servers: readonly string[];
  readonly fit: ReadonlySet<string>;
  /** The pods that hold up its deletion. */
  readonly users: readonly string[];
}

/** Puts an ID and subnets in force, with the rest of the status, since every agent reconfigures at each write. */
export function grantReport(
  label: DataLabelObject,
  given: Circumstances & { admission: { accepted: true } },
): Report<DataLabelStatus> {
  const { id, subnets } = given.admission;
  const { status, notices } = labelReport({ ...label, status: { ...label.status, ...id, subnets } }, given);
  const message = `${idText(id)} is in force, with ${someOf(subnets) || 'no subnets'}`;
  return { status, notices: [{ type: 'Normal', reason: ACCEPTED, message }, ...notices] };
}

/** Never changes the ID or the subnets in force, so a refused edit takes nothing away. */
export function labelReport(label: DataLabelObject, given: Circumstances): Report<DataLabelStatus> {
  const status: DataLabelStatus = { ...label.status, observedGeneration: label.metadata.generation };
  const findings = [acceptance(given.admission), readiness(label, given.users)];
  const notices: Notice[] = [];
  if (idText(status) !== undefined) {
    const { addresses, finding } = usage(label, given.entries);
    const gone = status.directoryServers?.filter((node) => !given.servers.includes(node)) ?? [];
    if (gone.length > 0) {
      const message = `the directory is now served by ${given.servers.join(', ') || 'no node'}, and no longer by ${gone.join(', ')}`;
      notices.push({ type: 'Normal', reason: 'ServerReplaced', message });
    }
    status.addresses = addresses;
    status.directoryServers = [...given.servers];
    findings.push(service(label, given), finding);
  }
  status.conditions = withConditions(label, findings);
  return { status, notices: [...notices, ...newWarnings(label, findings)] };
}

function acceptance(admission: Admission): Finding {
  if (admission.accepted) return { type: ACCEPTED, holds: true, reason: ACCEPTED };
  return fault(ACCEPTED, admission.reason, admission.message);
}

function readiness({ metadata, status }: DataLabelObject, users: readonly string[]): Finding {
  if (metadata.deletionTimestamp !== undefined) {
    if (users.length === 0) return { type: READY, holds: false, reason: 'Terminating' };
    return fault(READY, 'InUse', `its deletion waits for the pods that use it: delete ${someOf(users)}`);
  }
  if (idText(status) !== undefined) return { type: READY, holds: true, reason: 'InForce' };
  return { type: READY, holds: false, reason: 'NotAccepted', message: 'see the condition Accepted' };
}

function service({ spec }: DataLabelObject, { servers, fit }: Circumstances): Finding {
  if (servers.some((node) => fit.has(node))) return { type: SERVED, holds: true, reason: 'Served' };
  const remedy = `see \`kubectl get nodes,rbridges\`${spec.directoryServers ? ', or change spec.directoryServers' : ''}`;
  if (servers.length > 0)
    return fault(SERVED, 'ServersDown', `no server is working (${servers.join(', ')}): ${remedy}`);
  // Every cluster starts like this, so it is no warning.
  return { type: SERVED, holds: false, reason: 'NoServers', message: `no node can serve yet: ${remedy}` };
}

/** An address counts once, however many entries have it. With no subnets, stations are counted. */
function usage(
  { spec, status }: DataLabelObject,
  entries: readonly Entry[],
): { addresses: DataLabelStatus['addresses']; finding: Finding } {
  const finding: Finding = { type: AVAILABLE, holds: true, reason: 'Available' };
  const subnets = status?.subnets?.map((text) => new Subnet(text)) ?? [];
  if (subnets.length === 0)
    return { addresses: { used: new Set(entries.flatMap(({ mac }) => mac ?? [])).size }, finding };

  const ips = [...new Set(entries.flatMap((entry) => entry.ips))];
  const counts = subnets.map((subnet) => ({
    text: subnet.text,
    used: ips.filter((ip) => subnet.holds(ip)).length,
    capacity: Number(subnet.capacity(spec.gateway ?? false)),
  }));
  const sum = (field: 'used' | 'capacity'): number => counts.reduce((total, one) => total + one[field], 0);
  const addresses = { used: sum('used'), capacity: Math.min(sum('capacity'), Number.MAX_SAFE_INTEGER) };
  // A pod needs an address of each family, so a vast IPv6 subnet does not make up for a full IPv4 one.
  const full = [false, true]
    .map((ipv6) => counts.filter(({ text }) => text.includes(':') === ipv6))
    .filter((family) => family.every(({ used, capacity }) => used >= capacity))
    .flatMap((family) => family.map(({ text }) => text));
  if (full.length === 0) return { addresses, finding };
  const message = `no address is free in ${someOf(full)}: delete pods or entries, or give the label more addresses`;
  return { addresses, finding: fault(AVAILABLE, 'SubnetFull', message) };
}
