// The bytes follow the figures of RFC 5880 §4.1 and §4.4.
import { expect, test } from 'vitest';
import { reportChannel } from '../../cmd/decode/channel.ts';
import { decodeBfd, encodeBfd } from '../../dataplane/wire/bfd.ts';

const bytes = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const INTERVALS = '000f4240 001e8480 00002710';
const POLL = `22 e2 03 18 00000001 00000002 ${INTERVALS}`;

test('a Control packet is read and written, and may end in padding', () => {
  const control = {
    state: 'up',
    diagnostic: 2,
    poll: true,
    final: false,
    demand: true,
    detectMultiplier: 3,
    myDiscriminator: 1,
    yourDiscriminator: 2,
    desiredMinTx: 1_000_000,
    requiredMinRx: 2_000_000,
    requiredMinEchoRx: 10_000,
  } as const;
  expect(encodeBfd(control)).toEqual(bytes(POLL));
  expect(decodeBfd(bytes(`${POLL} 0000`))).toMatchObject({ control, authenticated: false });
});

test.each([
  ['40 40 03 18 00000001 00000000', 'version is 2'],
  ['20 40 03 19 00000001 00000000', 'length of 25'],
  ['20 44 03 18 00000001 00000000', 'length of 24'],
  ['20 40 00 18 00000001 00000000', 'is zero'],
  ['20 40 03 18 00000000 00000000', 'is zero'],
  ['20 41 03 18 00000001 00000000', 'multipoint'],
  ['20 c0 03 18 00000001 00000000', 'no Your Discriminator'],
])('%s is refused, as RFC 5880 §6.8.6 says', (head, cause) => {
  expect(decodeBfd(bytes(head + INTERVALS))).toMatchObject({ detail: expect.stringContaining(cause) });
});

test('trill decode shows Control and Echo frames', () => {
  const { heading, fields } = reportChannel(bytes(`0002 8000 ${POLL}`));
  expect([heading, ...fields.slice(1, 5).map(([, text]) => text)]).toEqual([
    'BFD Control',
    'up, echo failed, poll, demand',
    'mine 0x00000001, yours 0x00000002',
    'every 1000 ms, times 3',
    'every 2000 ms, echoes every 10 ms',
  ]);
  expect(reportChannel(bytes('0003 c000 0102030405060708')).heading).toBe('BFD Echo');
});
