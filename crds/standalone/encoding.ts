import type { Place, Problem } from './problem.ts';

/** Reads UTF-8 or UTF-16, told apart as YAML 1.2 §5.2 says, and ends every line with LF. */
export function decodeText(file: string, bytes: Uint8Array, problems: Problem[]): string | undefined {
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-32') {
    problems.push({ file, message: 'is in UTF-32: save it as UTF-8' });
    return undefined;
  }
  // Files that were joined with `cat` have a byte-order mark at the start of each part.
  const text = new TextDecoder(encoding)
    .decode(bytes)
    .replace(/\r\n?/g, '\n')
    .replace(/^\ufeff/gm, '');
  // A guess at a code page could change a key's bytes, and so split the fabric.
  const bad = isValid(encoding, bytes) ? text.indexOf('\0') : text.indexOf('\ufffd');
  if (bad < 0) return text;
  const place = placeIn(file, text, bad);
  problems.push({ ...place, message: `this is not ${encoding.toUpperCase()} text: save the file as UTF-8` });
  return undefined;
}

export function placeIn(file: string, text: string, offset: number): Place {
  const lines = text.slice(0, offset).split('\n');
  return { file, line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}

function encodingOf(bytes: Uint8Array): string {
  const start = Buffer.from(bytes.subarray(0, 4)).toString('hex');
  if (/^(?:0000feff|fffe0000|000000(?!00)..|(?!00)..000000)/.test(start)) return 'utf-32';
  if (/^(?:feff|00(?!00)..)/.test(start)) return 'utf-16be';
  if (/^(?:fffe|(?!00)..00)/.test(start)) return 'utf-16le';
  return 'utf-8';
}

function isValid(encoding: string, bytes: Uint8Array): boolean {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}
