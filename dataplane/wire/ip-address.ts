// IP addresses between their bytes and their text.

export function formatIpv4(bytes: Buffer): string {
  return bytes.join('.');
}

/** The first of the longest runs of zero groups becomes `::` (RFC 5952 §4.2). */
export function formatIpv6(bytes: Buffer): string {
  const text = Array.from({ length: 8 }, (_, group) => bytes.readUInt16BE(group * 2).toString(16)).join(':');
  const [longest] = [...text.matchAll(/\b0(?::0)+\b/g)].sort((a, b) => b[0].length - a[0].length);
  if (!longest) return text;
  const before = text.slice(0, Math.max(longest.index - 1, 0));
  return `${before}::${text.slice(longest.index + longest[0].length + 1)}`;
}

export function ipv4Bytes(text: string): Buffer {
  const parts = text.split('.');
  if (parts.length !== 4 || !parts.every((part) => /^\d{1,3}$/.test(part) && Number(part) < 256)) {
    throw new RangeError(`"${text}" is not an IPv4 address`);
  }
  return Buffer.from(parts.map(Number));
}

export function ipv6Bytes(text: string): Buffer {
  const [head = [], tail, extra] = text.split('::').map((half) => (half === '' ? [] : half.split(':')));
  const zeros = tail ? Array<string>(Math.max(8 - head.length - tail.length, 1)).fill('0') : [];
  const groups = [...head, ...zeros, ...(tail ?? [])];
  if (extra || groups.length !== 8 || !groups.every((group) => /^[\da-f]{1,4}$/i.test(group))) {
    throw new RangeError(`"${text}" is not an IPv6 address in hex groups`);
  }
  return Buffer.from(groups.map((group) => group.padStart(4, '0')).join(''), 'hex');
}
