import { fglLabel, vlanLabel } from '../dataplane/wire/label.ts';
import { ACCEPTED, holds } from './conditions.ts';
import { completenessOf, dataLabelSpec } from './data-label.ts';
import { readSpec } from './object.ts';
import type { Label } from './resources.ts';
import type { DataLabelObject } from './status.ts';

/**
 * What agents make of a DataLabel, or why they do not use it. Only a routed label's subnets can clash with
 * another's, so only they wait for the operator, and the accepted ones stay in force if it refuses an edit.
 */
export function labelInForce(object: DataLabelObject): Label | string {
  const { metadata, status = {} } = object;
  const id =
    status.vlan !== undefined
      ? vlanLabel(status.vlan)
      : status.fgl !== undefined
        ? fglLabel(status.fgl)
        : undefined;
  if (id === undefined || !(holds(object, ACCEPTED) || status.subnets))
    return `it has not been accepted: see \`kubectl describe datalabel ${metadata.name}\``;
  const subnets = (object.spec.gateway ? status.subnets : undefined) ?? object.spec.subnets;
  const read = readSpec(dataLabelSpec, { ...object.spec, subnets });
  if (!read.ok) return read.problem;
  const { vlan: _vlan, fgl: _fgl, ...settings } = read.spec;
  return {
    ...settings,
    name: metadata.name,
    uid: metadata.uid,
    id,
    directory: completenessOf(read.spec),
    // With no list, every node with a pod would stand as a server, though it watches no entries.
    directoryServers: settings.directoryServers ?? status.directoryServers ?? [],
    ...(metadata.deletionTimestamp !== undefined && { terminating: true }),
  };
}
