import { ACCEPTED, conditionOf } from '../../crds/conditions.ts';
import { gatewayMac } from '../../crds/gateway.ts';
import type { DataLabelObject } from '../../crds/status.ts';
import { Subnet } from '../../crds/subnet.ts';
import { idText } from '../labels/admission.ts';

/** A label, as the objects that name it are checked against it. */
export interface Network {
  readonly state: 'unjudged' | 'refused' | 'inForce';
  readonly subnets: readonly Subnet[];
  /** Set if it is routed. */
  readonly gatewayMac: string | undefined;
}

export function networkOf(label: DataLabelObject): Network {
  const { metadata, spec, status } = label;
  return {
    state: idText(status) !== undefined ? 'inForce' : conditionOf(label, ACCEPTED) ? 'refused' : 'unjudged',
    subnets: status?.subnets?.map((text) => new Subnet(text)) ?? [],
    gatewayMac: spec.gateway ? gatewayMac(metadata.name) : undefined,
  };
}
