import type { z } from 'zod';
import { CniError, ErrorCode, messageOf } from './errors.ts';

/** JSON.stringify recurses, and the configuration is passed on to an IPAM plugin. */
const DEEPEST_NESTING = 64;
/** They are checked in one go, during which the agent sends no Hello. */
const MOST_VALUES = 50_000;

export function decodeJson(what: string, text: string): unknown {
  const json = text.replace(/^\uFEFF/, '');
  const fault = json.trim() === '' ? 'is empty' : excessIn(json);
  if (fault) throw new CniError(ErrorCode.undecodable, `${what} ${fault}`);
  try {
    return JSON.parse(json);
  } catch (error) {
    throw new CniError(ErrorCode.undecodable, `${what} is not JSON: ${messageOf(error)}`);
  }
}

function excessIn(json: string): string | undefined {
  let [depth, values, quoted] = [0, 1, false];
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') quoted = !quoted;
    else if (quoted) at += Number(character === '\\');
    else if (character === ']' || character === '}') depth--;
    else if (character === '[' || character === '{' || character === ',') {
      if (character !== ',' && ++depth > DEEPEST_NESTING)
        return `is nested more than ${DEEPEST_NESTING} levels deep`;
      if (++values > MOST_VALUES) return `has more than ${MOST_VALUES} values`;
    }
  }
  return undefined;
}

/** Throws an error with this code that names each field at fault. */
export function conform<Schema extends z.ZodType>(
  what: string,
  schema: Schema,
  value: unknown,
  code: number = ErrorCode.invalidConfig,
): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues
    .slice(0, 5)
    .map(({ path, message }) => (path.length > 0 ? `${path.join('.')}: ${message}` : message));
  throw new CniError(code, `${what}: ${faults.join('; ')}`);
}
