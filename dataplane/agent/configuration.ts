// From the resources that an admin writes to what the protocol core and the data path take.
import { DEFAULT_RBRIDGE, type RBridgeSpec } from '../../crds/rbridge.ts';
import type { Resources } from '../../crds/resources.ts';
import type { KeyRing, RBridgeConfig } from '../rbridge/config.ts';
import { vlanLabel, type DataLabel } from '../wire/label.ts';

export function specOf(node: string, resources: Resources): RBridgeSpec {
  return resources.rbridges.get(node) ?? DEFAULT_RBRIDGE;
}

export function rbridgeConfig(node: string, resources: Resources): RBridgeConfig {
  return { ...specOf(node, resources), hostname: node, keys: keyRing(resources) };
}

function keyRing({ keys }: Resources): KeyRing | undefined {
  const accepted = [...(keys?.secrets ?? [])].map(([id, secret]) => ({ id, secret }));
  const signing = accepted.find(({ id }) => id === keys?.active);
  return signing && { signing, accepted };
}

/** Each secondary VLAN, with the primary under which its addresses are learned. */
export function sharedLearning({ vlanGroups }: RBridgeSpec): Map<DataLabel, DataLabel> {
  return new Map(
    vlanGroups.flatMap(({ primary, secondaries }) =>
      secondaries.map((vlan) => [vlanLabel(vlan), vlanLabel(primary)] as const),
    ),
  );
}
