// What the cluster reports of each kind. Every field is optional, since a status is written in patches.
import { z } from 'zod';
import type { appointmentSpec } from './appointment.ts';
import { conditions, observedGeneration } from './conditions.ts';
import { type dataLabelSpec, MOST_SUBNETS } from './data-label.ts';
import type { interfaceAddressSpec } from './interface-address.ts';
import type { FabricObject } from './object.ts';
import type { rbridgeSpec } from './rbridge.ts';

/** How many adjacencies, problems or conflicts a status lists. */
export const MOST_LISTED = 32;

const text = (description: string): z.ZodString => z.string().describe(description);
const count = (description: string): z.ZodInt => z.int().min(0).describe(description);

export const dataLabelStatus = z
  .object({
    vlan: count('The VLAN ID in force. Once set, it never changes.'),
    fgl: count('The fine-grained label in force. Once set, it never changes.'),
    subnets: z
      .array(z.string().max(64))
      .max(MOST_SUBNETS)
      .describe('The subnets that were last accepted. A routed label keeps them while an edit is refused.'),
    directoryServers: z.array(z.string()).describe('The nodes that serve the directory, in order.'),
    addresses: z
      .object({
        used: count('How many are taken.'),
        capacity: count('How many there are, counted up to 2^53 - 1. Absent with no subnets.').optional(),
      })
      .describe("The label's addresses."),
    observedGeneration,
    conditions: conditions.describe('Accepted: the spec is in force. Ready: pods can use the label.'),
  })
  .partial();

export const interfaceAddressStatus = z
  .object({
    conflicts: z.array(z.string()).max(MOST_LISTED).describe('Other entries that have one of its addresses.'),
    observedGeneration,
    conditions: conditions.describe('Accepted: the entry is pushed. A sound claim has no conditions.'),
  })
  .partial();

const vlanIds = (description: string): z.ZodArray<z.ZodInt> => z.array(z.int()).describe(description);
const sentences = (description: string): z.ZodArray<z.ZodString> =>
  z.array(z.string()).max(MOST_LISTED).describe(description);

const inhibition = z.object({
  cause: text('The timer: drb, root-bridge, vlan or takeover (RFC 8139 §3).'),
  explanation: text('Why it runs, for people.'),
  until: z
    .string()
    .meta({ format: 'date-time' })
    .optional()
    .describe("When it ends, by the node's clock. Absent while another node's claim keeps renewing it."),
});

export const appointmentStatus = z
  .object({
    ports: z
      .array(
        z.object({
          node: text('The node.'),
          interface: text('Its interface on the LAN.'),
          access: z.boolean().optional().describe('As in the spec.'),
        }),
      )
      .describe('The ports, with the selectors resolved.'),
    vlans: z
      .array(
        z.object({
          vlan: count('The VLAN ID on the LAN.'),
          label: text('The DataLabel that it is bridged to.'),
          forwarders: z.array(z.string()).describe('The nodes that could forward it, in order.'),
          forwarder: text('The node that is its Appointed Forwarder now.').optional(),
          inhibited: inhibition.optional().describe('Why that node does not forward it yet.'),
        }),
      )
      .describe('The VLANs, with their forwarders resolved.'),
    forwarding: text('Who forwards which VLANs, in one line.'),
    inhibited: text('What is inhibited, why and until when, in one line.'),
    observedGeneration,
    conditions: conditions.describe(
      'Accepted: the spec is sound. Ready: every VLAN is being forwarded. MappingConsistent: the nodes and the LAN agree on the VLANs.',
    ),
  })
  .partial();

const uplink = z.object({
  name: text('The interface.'),
  up: z.boolean().describe('Whether it has a carrier.'),
  mtu: count('Its MTU.'),
  cost: count('Its IS-IS metric.'),
});

const adjacency = z.object({
  uplink: text('The interface on which the neighbour is heard.'),
  systemId: text("The neighbour's System ID."),
  node: text("The neighbour's name, once it is known.").optional(),
  state: text('The state of the adjacency (RFC 7177). Report is the working one.'),
});

const lan = z.object({
  appointment: text('The name of the Appointment.'),
  listening: z.boolean().describe('Whether a port is still learning who else is on the LAN.'),
  neighbors: z.array(z.string()).describe('The nodes that it exchanges Hellos with on the LAN.'),
  forwarding: vlanIds('The VLANs that it forwards.'),
  inhibited: z
    .array(inhibition.extend({ vlans: vlanIds('The VLANs that are held back.') }))
    .describe('The VLANs of which it is the forwarder, and which it may not forward yet.'),
  standby: vlanIds('The VLANs for which it knows of another forwarder.'),
  problems: sentences('Why a port is unusable or down.'),
  mismatches: sentences("Lasting differences from its neighbours' VLAN-to-label mappings (RFC 8139 §7)."),
  joinedVlans: sentences('VLANs that something in the LAN maps to each other (RFC 8139 §2.5).'),
});

export const rbridgeStatus = z
  .object({
    nickname: count('The nickname that the node holds.'),
    systemId: text("The node's IS-IS System ID."),
    uplinks: z.array(uplink).describe('The interfaces that join the fabric.'),
    neighbors: count('How many adjacencies are working.'),
    adjacencies: z.array(adjacency).max(MOST_LISTED).describe(`The first ${MOST_LISTED} adjacencies.`),
    lans: z.array(lan).describe('Its part in each Appointment that gives it a port.'),
    problems: z.array(z.string()).max(MOST_LISTED).describe('What `trill show status` reports as wrong.'),
    observedGeneration,
    conditions: conditions.describe('Ready: the agent can attach pods.'),
  })
  .partial();

export type DataLabelStatus = z.output<typeof dataLabelStatus>;
export type InterfaceAddressStatus = z.output<typeof interfaceAddressStatus>;
export type AppointmentStatus = z.output<typeof appointmentStatus>;
export type Inhibition = z.output<typeof inhibition>;
export type LanReport = z.output<typeof lan>;
export type RBridgeStatus = z.output<typeof rbridgeStatus>;

export type DataLabelObject = FabricObject<typeof dataLabelSpec, DataLabelStatus>;
export type InterfaceAddressObject = FabricObject<typeof interfaceAddressSpec, InterfaceAddressStatus>;
export type AppointmentObject = FabricObject<typeof appointmentSpec, AppointmentStatus>;
export type RBridgeObject = FabricObject<typeof rbridgeSpec, RBridgeStatus>;
