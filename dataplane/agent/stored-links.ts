import { join } from 'node:path';
import { z } from 'zod';
import { StateFile, type StateFormat } from '../linux/state-file.ts';
import type { PortMemory } from '../rbridge/restart/memory.ts';
import type { IsisId, Mac, Nickname, PortId, SystemId } from '../wire/ids.ts';
import { HIGHEST_VLAN } from '../wire/label.ts';

const text = <Id extends string>(pattern: RegExp): z.ZodType<Id> =>
  z.custom<Id>((value) => typeof value === 'string' && pattern.test(value));
const unsigned = (bits: number): z.ZodInt =>
  z
    .int()
    .min(0)
    .max(2 ** bits - 1);

const mac = text<Mac>(/^[\da-f]{2}(:[\da-f]{2}){5}$/);
const systemId = text<SystemId>(/^[\da-f]{4}(\.[\da-f]{4}){2}$/);
const lanId = text<IsisId>(/^[\da-f]{4}(\.[\da-f]{4}){2}\.[\da-f]{2}$/);
const vlan = z.int().min(1).max(HIGHEST_VLAN);

const neighbor = z.object({
  mac,
  system: systemId,
  portId: unsigned(16),
  nickname: unsigned(16).transform((value) => value as Nickname),
  desiredVlan: vlan,
  holdingTime: unsigned(32),
  access: z.boolean(),
  trunk: z.boolean(),
  scopes: z.array(unsigned(7)),
  reducesHellos: z.boolean(),
  bfd: z.boolean(),
  condition: z.enum(['present', 'starting', 'restarting', 'stopping']).optional(),
  details: z
    .object({
      kind: z.literal('port-details'),
      holdingTime: unsigned(32),
      wholeClaims: z.boolean(),
      lastResort: z.boolean(),
      topology: unsigned(32).optional(),
    })
    .optional(),
  lan: z.object({ priority: unsigned(7), lanId, bypass: z.boolean() }).optional(),
  circuitId: unsigned(32).optional(),
});

const port = z.object({
  id: z
    .int()
    .min(1)
    .max(255)
    .transform((value) => value as PortId),
  name: z.string(),
  mac,
  lan: z.object({ lanId, bypass: z.boolean(), vlan, hasSeenSeveral: z.boolean() }).optional(),
  adjacencies: z.array(z.object({ neighbor, mtu: unsigned(16), echoes: z.boolean() })),
});

const isDistinct = (ports: readonly { id: number }[]): boolean =>
  new Set(ports.map(({ id }) => id)).size === ports.length;
const schema = z.object({ ports: z.array(port).refine(isDistinct, 'two have one ID') });

type Stored = { readonly ports: readonly PortMemory[] };

/** It is of use only while the kernel forwards, which no power cut leaves it doing. */
export const LINKS_FORMAT: StateFormat<Stored> = { schema, migrations: [], durable: false, derived: true };

/** The ports and adjacencies that the next agent takes up, in `links.json`. Without it, neighbours have to tell them. */
export class StoredLinks {
  readonly ports: readonly PortMemory[];
  /** Says what became of a file that could not be read. */
  readonly damage: string | undefined;
  private readonly file: StateFile<Stored>;
  private written: string | undefined;

  constructor(stateDir: string) {
    this.file = new StateFile(join(stateDir, 'links.json'), LINKS_FORMAT);
    const reading = this.file.read();
    this.ports = reading.value?.ports ?? [];
    this.damage =
      reading.kind === 'unusable' ? `${reading.problem}, and is rebuilt from the neighbours` : undefined;
  }

  remember(ports: readonly PortMemory[]): void {
    const summary = JSON.stringify(ports);
    if (summary === this.written) return;
    this.file.write({ ports });
    this.written = summary;
  }
}
