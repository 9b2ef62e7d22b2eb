import { z } from 'zod';
import { objectName } from './api.ts';
import { interfaceName, noRepeats, refuse, vlanId } from './fields.ts';
import { labelSelector } from './selector.ts';

const MOST_PORTS = 64;
const MOST_VLANS = 256;
const MOST_FORWARDERS = 8;

const port = z
  .strictObject({
    node: objectName.optional().describe('The node that has the port. Excludes nodeSelector.'),
    nodeSelector: labelSelector.optional().describe('Selects every node that has the port.'),
    interface: interfaceName.describe('The interface that is on the LAN.'),
  })
  .superRefine(({ node, nodeSelector }, context) => {
    if ((node === undefined) !== (nodeSelector === undefined)) return;
    refuse(context, ['node'], 'give node or nodeSelector, and not both');
  });

const vlan = z.strictObject({
  vlan: vlanId.describe('The VLAN ID on the LAN.'),
  label: objectName.describe('The name of the DataLabel that the VLAN is bridged to.'),
  untagged: z.boolean().default(false).describe("Whether this is the VLAN of the LAN's untagged frames."),
  forwarders: z
    .array(objectName)
    .max(MOST_FORWARDERS)
    .superRefine(noRepeats)
    .default([])
    .describe('The nodes preferred as Appointed Forwarder, in order. By default, any with a port.'),
});

export const appointmentSpec = z
  .strictObject({
    ports: z.array(port).min(1).max(MOST_PORTS).describe("The nodes' interfaces that are on the LAN."),
    vlans: z
      .array(vlan)
      .min(1)
      .max(MOST_VLANS)
      .superRefine((vlans, context) => {
        noRepeats(
          vlans.map((each) => each.vlan),
          context,
        );
        if (vlans.filter(({ untagged }) => untagged).length > 1)
          refuse(context, [], 'only one VLAN can be untagged');
      })
      .describe("The LAN's VLANs that are bridged, each to a label."),
  })
  .describe('A physical LAN to bridge into the fabric. This version validates it and does not bridge it.');

export type AppointmentSpec = z.output<typeof appointmentSpec>;
