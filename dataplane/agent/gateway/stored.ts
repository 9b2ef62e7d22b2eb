import { readFileSync } from 'node:fs';
import type { z } from 'zod';
import { hasErrorCode } from '../../linux/libc.ts';

/** Undefined if the file is missing, damaged or of another version. */
export function readStored<Value>(path: string, schema: z.ZodType<Value>): Value | undefined {
  try {
    return schema.safeParse(JSON.parse(readFileSync(path, 'utf8'))).data;
  } catch (error) {
    if (error instanceof SyntaxError || hasErrorCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}
