// Reads all that the agent keeps in the kernel's data path, and lists what is not as wanted. It mends nothing.
import { formatLabel } from '../wire/label.ts';
import type { Agent } from './agent.ts';
import { entryFinding, type Check, type Finding } from './datapath/finding.ts';
import type { AuditView } from './views.ts';

const LISTED_DIFFERENCES = 1000;

export function auditView(agent: Agent): AuditView {
  const checks: Check[] = [
    ...agent.selfRepair.checks,
    { name: 'forwarding', findings: () => forwardingFindings(agent) },
    { name: 'pods', findings: () => podFindings(agent) },
  ];
  const differences: AuditView['differences'] = [];
  let count = 0;
  for (const check of checks) {
    for (const finding of check.findings()) {
      if (finding && ++count <= LISTED_DIFFERENCES)
        differences.push({ check: check.name, subject: finding.subject, fault: finding.fault });
    }
  }
  return { count, differences, repairs: agent.repairs.counts, maps: agent.datapath.usage.all() };
}

/** The tables are compared with what was written to them, so it remains to ask whether that is the latest. */
function* forwardingFindings({ forwardingIsWritten, failures }: Agent): Generator<Finding> {
  const fault = `is not in the kernel: ${failures.of('forwarding') ?? 'it is still to be written'}`;
  if (!forwardingIsWritten)
    yield { kind: 'entry', subject: 'the latest forwarding state', fault, mend: undefined };
}

function* podFindings({ cni, datapath }: Agent): Generator<Finding> {
  const wanted = new Map<number, string>();
  for (const { ifindex, labelId, mac } of cni.attachments())
    if (labelId !== undefined) wanted.set(ifindex, `${mac} in ${formatLabel(labelId)}`);
  const found = new Map(
    datapath.endpoints().map(({ ifindex, label, mac }) => [ifindex, `${mac} in ${formatLabel(label)}`]),
  );
  for (const ifindex of new Set([...wanted.keys(), ...found.keys()])) {
    if (wanted.get(ifindex) !== found.get(ifindex))
      yield entryFinding('endpoints', ifindex, wanted.get(ifindex), found.get(ifindex), undefined);
  }
}
