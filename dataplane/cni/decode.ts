import type { z } from 'zod';
import { CniError, ErrorCode, messageOf } from './errors.ts';

export function decodeJson(what: string, text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch (error) {
    throw new CniError(ErrorCode.undecodable, `${what} is not JSON: ${messageOf(error)}`);
  }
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
