// No message here may quote the document: a slip of the keyboard can put a key anywhere in it.
import { z } from 'zod';
import { metadata } from './api.ts';
import { refuse } from './fields.ts';

export const KEYS_SECRET = 'trill-keys';
export const SHORTEST_KEY_BYTES = 16;
const HIGHEST_KEY_ID = 0xffff;

/** The keys that authenticate control traffic (RFC 5310). */
export interface Keys {
  /** The ID of the key that signs. It is always in `secrets`. */
  readonly active: number;
  /** Every key that is accepted, by ID. */
  readonly secrets: ReadonlyMap<number, Buffer>;
}

const entries = z
  .record(z.string(), z.unknown(), { error: 'must be a mapping of names to values' })
  .nullish();

const secret = z.strictObject({
  apiVersion: z.literal('v1', { error: 'must be v1' }).describe('The API version.'),
  kind: z.literal('Secret').describe('The kind of resource.'),
  metadata: metadata(z.literal(KEYS_SECRET, { error: `must be ${KEYS_SECRET}: no other Secret is read` })),
  type: z.literal('Opaque', { error: 'must be Opaque' }).optional().describe('The type of Secret.'),
  immutable: z.unknown().optional().describe('Ignored in a file.'),
  data: entries.describe('The entries key-<id> and active, in base64.'),
  stringData: entries.describe('The same entries as text. As in Kubernetes, they override those in data.'),
});

export const keysSchema = secret.transform((document, context): Keys => {
  const secrets = new Map<number, Buffer>();
  let active: { id: number | undefined; path: string[] } | undefined;
  for (const section of ['data', 'stringData'] as const) {
    for (const [name, value] of Object.entries(document[section] ?? {})) {
      const path = [section, name];
      const id = name.startsWith('key-') ? keyId(name.slice('key-'.length)) : undefined;
      if (id === undefined && name !== 'active') {
        const message = `an entry must be named active, or key-<id> with an ID from 0 to ${HIGHEST_KEY_ID}`;
        context.addIssue({ code: 'unrecognized_keys', path: [section], keys: [name], message });
        continue;
      }
      const bytes = decode(section, name === 'active' && typeof value === 'number' ? String(value) : value);
      if (typeof bytes === 'string') refuse(context, path, bytes);
      else if (id === undefined) active = { id: keyId(bytes.toString().trim()), path };
      else if (bytes.length >= SHORTEST_KEY_BYTES) secrets.set(id, bytes);
      else
        refuse(
          context,
          path,
          `a key needs at least ${SHORTEST_KEY_BYTES} bytes: try \`openssl rand -hex 32\``,
        );
    }
  }
  if (context.issues.length > 0) return z.NEVER;

  const ids = [...secrets.keys()];
  const signer = active ? active.id : ids.length === 1 ? ids[0] : undefined;
  if (signer !== undefined && secrets.has(signer)) return { active: signer, secrets };
  const section = [document.stringData ? 'stringData' : 'data'];
  if (ids.length === 0) refuse(context, section, 'holds no key: add an entry such as key-1');
  else if (active) refuse(context, active.path, `must be the ID of one of the keys (${ids.join(', ')})`);
  else refuse(context, section, `add an entry named active, to say which key signs (${ids.join(', ')})`);
  return z.NEVER;
});

function keyId(text: string): number | undefined {
  return /^(?:0|[1-9]\d{0,4})$/.test(text) && Number(text) <= HIGHEST_KEY_ID ? Number(text) : undefined;
}

/** The entry's bytes, or why it has none. */
function decode(section: 'data' | 'stringData', value: unknown): Buffer | string {
  if (typeof value !== 'string') return 'must be text: put the value in quotes';
  if (section === 'stringData') return Buffer.from(value);
  // `base64` wraps its output, and Buffer.from skips what it cannot read.
  const encoded = value.replace(/\s/g, '');
  const bytes = Buffer.from(encoded, 'base64');
  return bytes.toString('base64') === encoded ? bytes : 'is not base64: plain text belongs under stringData';
}
