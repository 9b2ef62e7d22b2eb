// Hex digits by character code. Text made from codes in one step is a single object, where text made by
// appending is a tree of them, which a large directory would have to keep.

export const COLON = 0x3a;
export const ZERO = 0x30;
const LETTER_A = 0x61;
const LOWER_CASE = 0x20;

/** The value of a digit of either case, or -1. */
export function hexValue(code: number): number {
  if (code >= ZERO && code <= ZERO + 9) return code - ZERO;
  const letter = (code | LOWER_CASE) - LETTER_A;
  return letter >= 0 && letter < 6 ? 10 + letter : -1;
}

/** The lower-case digit for the lowest four bits. */
export function hexCode(value: number): number {
  const digit = value & 0xf;
  return digit < 10 ? ZERO + digit : LETTER_A + digit - 10;
}
