import { isIPv6 } from 'node:net';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatIpv4, formatIpv6, ipv4Bytes, ipv6Bytes } from '../../dataplane/wire/ip-address.ts';
import { hex } from './hex.ts';

test('IPv6 text is accepted as Node.js accepts it, and made canonical as a URL makes it', () => {
  const group = fc.oneof(
    { arbitrary: fc.constantFrom('0', '0', '1', 'aB', '0f00', 'ffff'), weight: 8 },
    fc.constantFrom('', '', '', '', ':', 'g', '12345'),
  );
  const property = fc.property(fc.array(group, { maxLength: 10, size: 'max' }), (groups) => {
    const text = groups.join(':');
    if (isIPv6(text)) expect(`[${formatIpv6(ipv6Bytes(text))}]`).toBe(new URL(`http://[${text}]`).hostname);
    else expect(() => ipv6Bytes(text)).toThrow(RangeError);
  });
  fc.assert(property, {
    seed: 5952,
    numRuns: 5000,
    examples: [[['::']], [['::1']], [['1::']], [['1:2:3:4:5:6:7::']]],
  });
});

test('an IPv4 address converts both ways', () => {
  expect(ipv4Bytes('255.0.10.199')).toEqual(hex('ff000ac7'));
  expect(formatIpv4(hex('00 ff000ac7'), 1)).toBe('255.0.10.199');
});

test.each([
  '',
  '1.2.3',
  '1.2.3.',
  '1.2.3.4.',
  '1.2.3.4.5',
  '1..3.4',
  '1.2.3.256',
  '1.2.3.0004',
  '1.2.3.a',
  '-1.2.3.4',
])('"%s" is not an IPv4 address', (text) => expect(() => ipv4Bytes(text)).toThrow(RangeError));
