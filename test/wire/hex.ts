/** Bytes from hex that is spaced field by field. */
export function hex(...parts: string[]): Buffer {
  const digits = parts.join('').replace(/\s/g, '');
  if (!/^([\da-f]{2})*$/i.test(digits)) throw new Error(`not hex: ${digits}`);
  return Buffer.from(digits, 'hex');
}

/** A copy with other bytes at one offset. */
export function patched(bytes: Buffer, offset: number, digits: string): Buffer {
  const copy = Buffer.from(bytes);
  hex(digits).copy(copy, offset);
  return copy;
}
