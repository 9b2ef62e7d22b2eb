import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ANY_RBRIDGE } from '../../dataplane/wire/channel.ts';
import type { Nickname } from '../../dataplane/wire/ids.ts';
import { fglLabel, vlanLabel } from '../../dataplane/wire/label.ts';
import { hex, patched } from '../wire/hex.ts';
import { ChannelEnd, PRIVATE_PROTOCOL } from './channel-host.ts';

const B = 0x0b as Nickname;
const A_TO_B = '003f 000b 000a  0180c2000042 02005e00530a 8100 0001';
const B_TO_A = '003f 000a 000b  0180c2000042 02005e00530b 8100 0001';

const KEY_1 = { id: 1, secret: Buffer.from('the first key of the campus') };
const KEY_2 = { id: 2, secret: Buffer.from('a second key, longer than the digest that it makes') };
const ONLY_1 = { signing: KEY_1, accepted: [KEY_1] };

// The digests are from Python's hmac, under keys derived by `openssl kdf` with HKDF in EXPAND_ONLY mode.
const DIGEST = {
  key1: 'ab6738997ca451dbe153bb829f9468d3311554e3b28f1d0b30966765dc0362da',
  key2: '5d96cc0508371a2b84087244db40aebc9fb1ded3ce1761766b2d44d97da32523',
  unknownProtocol: '0029d7953959c54fa25039baeac28bb451d264ec065fb62930b0c137518d7249',
  reply: '321f2a94cd1000a38662739d8508d0842fff99a4ef5edbe2434d8afc65607f30',
  fgl: '9ed74e06c912fbc4aaf34f69e1e5c96611d8320dd6a34039fd4bad7f73c51e1e',
};
const PLAIN = hex(A_TO_B, '8946 0ff8 4000 cafe');
const SIGNED_1 = hex(A_TO_B, '8946 0004 4000 0012 0022 0001', DIGEST.key1, '8946 0ff8 4000 cafe');
const SIGNED_2 = hex(A_TO_B, '8946 0004 4000 0012 0022 0002', DIGEST.key2, '8946 0ff8 4000 cafe');

describe('sending', () => {
  test('a unicast message goes multi-hop in VLAN 1', () => {
    const a = new ChannelEnd(0x0a);
    expect(a.channel.send(PRIVATE_PROTOCOL, hex('cafe'), { to: B })).toBe('sent');
    expect(a.sent).toEqual([PLAIN]);
  });

  test('a message to Any-RBridge is one-hop, and needs no advertisement', () => {
    const a = new ChannelEnd(0x0a);
    a.advertised = false;
    a.channel.send(PRIVATE_PROTOCOL, hex('cafe'), { to: ANY_RBRIDGE, priority: 7 });
    expect(a.sent).toEqual([hex('003f ffc0 000a 0180c2000042 02005e00530a 8100 e001 8946 0ff8 0000 cafe')]);
  });

  test.each([
    ['no-nickname', { nickname: undefined }],
    ['not-advertised', { advertised: false }],
    ['unreachable', { routed: false }],
  ])('a message that cannot go says %s', (outcome, state) => {
    const a = Object.assign(new ChannelEnd(0x0a), state);
    expect([a.channel.send(PRIVATE_PROTOCOL, hex(''), { to: B }), a.sent]).toEqual([outcome, []]);
  });

  test.each([
    [vlanLabel(1), undefined],
    [fglLabel(1), ONLY_1],
  ])('the largest payload fills Sz exactly (%#)', (label, keys) => {
    const { channel, sent } = new ChannelEnd(0x0a, keys);
    const send = (size: number) => channel.send(PRIVATE_PROTOCOL, Buffer.alloc(size), { to: B, label });
    send(channel.largestPayload(label));
    expect(sent[0]).toHaveLength(1470);
    expect(() => send(channel.largestPayload(label) + 1)).toThrow(RangeError);
  });

  test('the advertised protocols are Error, the extension and those registered, each once', () => {
    const { channel } = new ChannelEnd(0x0a);
    channel.register(2, () => undefined);
    expect(channel.protocols).toEqual([1, 2, 4, 0xff8]);
    for (const taken of [0, 1, 2, 4, 0xfff])
      expect(() => channel.register(taken, () => undefined)).toThrow(/protocol/);
  });
});

describe('without keys', () => {
  test.each([
    ['a plain message', '8946 0ff8 4000 cafe'],
    ['a message with reserved flags', '8946 0ff8 5ff0 cafe'],
    ['a nested message', '8946 0004 4000 0002 8946 0ff8 4000 cafe'],
    ['a nested message under a SubERR with no ERR', '8946 0004 4000 3002 8946 0ff8 4000 cafe'],
  ])('%s reaches its handler', (_, bytes) => {
    const b = new ChannelEnd(0x0b);
    expect(b.receive(hex(A_TO_B, bytes))).toBeUndefined();
    expect(b.delivered).toMatchObject([
      { header: { ingress: 0x0a }, label: 1, multiHop: true, payload: hex('cafe') },
    ]);
  });

  test('a Null payload is accepted, and what follows it is not acted on', () => {
    const b = new ChannelEnd(0x0b);
    expect(b.receive(hex(A_TO_B, '8946 0004 4000 0001 8946 0ff8 4000'))).toBeUndefined();
    expect([b.sent, b.delivered]).toEqual([[], []]);
  });

  test.each([
    ['channel-truncated', '8946 0ff8 40', '0001 c001'],
    ['channel-unknown-ethertype', '88b5 0001 ffff', '0001 c002'],
    ['channel-bad-version', '8946 1ff8 4000', '0001 c003'],
    ['channel-native', '8946 0ff8 6000', '0001 c004'],
    ['channel-native', '8946 0004 6000 0001', '0001 c004'],
    ['channel-unknown-protocol', '8946 0123 4000', '0001 c005'],
    ['channel-unknown-protocol', '8946 0000 4000', '0001 c005'],
    ['channel-unknown-protocol', '8946 0fff 4000', '0001 c005'],
    ['channel-unknown-protocol', '8946 0004 4000 0002 8946 0004 4000 0001', '0001 c005'],
    ['channel-truncated', '8946 0004 4000 0012 0022 0001 ff', '0001 c001'],
    ['channel-truncated', '8946 0004 4000 0002 89', '0001 c001'],
    ['channel-reserved-bits', '8946 0004 4000 0101', '0004 c006 1001'],
    ['channel-unsupported-security', '8946 0004 4000 0022', '0004 c006 2001'],
    ['channel-unsupported-payload', '8946 0004 4000 0003', '0004 c006 3001'],
    ['channel-unknown-key', '8946 0004 4000 0011 0003 0001 ff', '0004 c006 4001'],
    ['channel-unsupported-ethertype', '8946 0004 4000 0002 22f4', '0004 c006 5001'],
  ])('%s (%s) is answered, with the packet quoted', (reason, bytes, reply) => {
    const b = new ChannelEnd(0x0b);
    expect(b.receive(hex(A_TO_B, bytes))).toBe(reason);
    expect([b.sent, b.delivered]).toEqual([[hex(B_TO_A, '8946', reply, A_TO_B, bytes)], []]);
  });

  test('a long packet is quoted up to 256 bytes', () => {
    const b = new ChannelEnd(0x0b);
    b.receive(hex(A_TO_B, '8946 0123 4000', 'ab'.repeat(1000)));
    expect(b.sent).toEqual([hex(B_TO_A, '8946 0001 c005', A_TO_B, '8946 0123 4000', 'ab'.repeat(228))]);
  });

  test.each([
    ['SL is set', hex(A_TO_B, '8946 0123 c000')],
    ['SL is set on the envelope', hex(A_TO_B, '8946 0004 c000 0002 8946 0123 4000')],
    ['SL is set on the nested message', hex(A_TO_B, '8946 0004 4000 0002 8946 0123 c000')],
    ['ERR is set outside the Error protocol', hex(A_TO_B, '8946 0ff8 4005')],
    ['ERR is set in another version', hex(A_TO_B, '8946 1ff8 4005')],
    ['an error has no code', hex(A_TO_B, '8946 0001 4000')],
    ['an error is cut short', hex(A_TO_B, '8946 0001')],
    ['an error is flagged as native', hex(A_TO_B, '8946 0001 6005')],
    ['the ingress nickname is reserved', patched(hex(A_TO_B, '8946 0123 4000'), 4, 'ffc0')],
  ])('a bad message gets no answer when %s', (_, packet) => {
    const b = new ChannelEnd(0x0b);
    expect(b.receive(packet)).toMatch(/^channel-/);
    expect([b.sent, b.delivered, b.errors]).toEqual([[], [], []]);
  });

  test('ten errors a second are answered', () => {
    const b = new ChannelEnd(0x0b);
    for (let now = 0; now < 2000; now++) {
      b.clock.advance(now);
      b.receive(hex(A_TO_B, '8946 0123 4000'));
    }
    expect(b.sent).toHaveLength(20);
  });

  test('received errors are never answered, and a burst is reported twice with a count', () => {
    const a = new ChannelEnd(0x0a);
    for (let n = 0; n < 5; n++) a.receive(hex(B_TO_A, '8946 0001 4005'));
    a.receive(hex(B_TO_A, '8946 0004 4006 4001'));
    expect(a.errors).toHaveLength(1);
    a.clock.advance(10_000);
    expect(a.errors).toMatchObject([
      { from: B, error: 5, suppressed: 0 },
      { from: B, error: 6, subError: 4, meaning: 'unknown key ID', suppressed: 4 },
    ]);
    expect(a.sent).toEqual([]);
  });
});

describe('with keys', () => {
  test('a message is nested and signed with the key of the moment', () => {
    const a = new ChannelEnd(0x0a, ONLY_1);
    a.channel.send(PRIVATE_PROTOCOL, hex('cafe'), { to: B });
    a.keys = { signing: KEY_2, accepted: [KEY_1, KEY_2] };
    a.channel.send(PRIVATE_PROTOCOL, hex('cafe'), { to: B });
    expect(a.sent).toEqual([SIGNED_1, SIGNED_2]);
  });

  test('a multi-destination message is silent, and its digest covers both halves of an FGL', () => {
    const a = new ChannelEnd(0x0a, ONLY_1);
    a.channel.send(PRIVATE_PROTOCOL, hex('cafe'), {
      to: 'multi-destination',
      label: fglLabel(0x123456),
      priority: 6,
    });
    const inner = '0180c2000042 02005e00530a 893b c123 893b c456 8946 0004 c000 0012 0022 0001';
    expect(a.sent).toEqual([hex('083f 0077 000a', inner, DIGEST.fgl, '8946 0ff8 c000 cafe')]);
  });

  test('both keys are good during a rotation, and the old one no longer after it', () => {
    const b = new ChannelEnd(0x0b, { signing: KEY_1, accepted: [KEY_1, KEY_2] });
    expect([b.receive(SIGNED_1), b.receive(SIGNED_2)]).toEqual([undefined, undefined]);
    b.keys = { signing: KEY_2, accepted: [KEY_2] };
    expect(b.receive(SIGNED_1)).toBe('channel-unknown-key');
    expect(b.delivered.map(({ payload }) => payload)).toEqual([hex('cafe'), hex('cafe')]);
  });

  test('the digest covers neither the TRILL header nor its flags word', () => {
    const b = new ChannelEnd(0x0b, ONLY_1);
    b.receive(Buffer.concat([hex('0045 ffc0 000c 00000000'), SIGNED_1.subarray(6)]));
    expect(b.delivered).toHaveLength(1);
  });

  test('a change to any bit after the TRILL header is refused without an answer', () => {
    const b = new ChannelEnd(0x0b, ONLY_1);
    for (let bit = 6 * 8; bit < SIGNED_1.length * 8; bit++) {
      const altered = Buffer.from(SIGNED_1);
      altered[bit >> 3] = SIGNED_1.readUInt8(bit >> 3) ^ (1 << (bit & 7));
      expect(b.receive(altered), `bit ${bit}`).toBeDefined();
    }
    expect([b.sent, b.delivered, b.errors]).toEqual([[], [], []]);
  });

  test.each([
    ['a plain message', PLAIN, 'channel-unauthenticated'],
    ['a plain error', hex(A_TO_B, '8946 0001 c005'), 'channel-unauthenticated'],
    ['an unsigned envelope', hex(A_TO_B, '8946 0004 4000 0002 8946 0ff8 4000'), 'channel-unauthenticated'],
    ['an empty digest', hex(A_TO_B, '8946 0004 4000 0012 0002 0001 8946 0ff8 4000'), 'channel-bad-digest'],
    ['a byte added to a signed message', Buffer.concat([SIGNED_1, hex('00')]), 'channel-bad-digest'],
  ])('%s is counted and not answered', (_, packet, reason) => {
    const b = new ChannelEnd(0x0b, ONLY_1);
    expect(b.receive(packet)).toBe(reason);
    expect([b.sent, b.delivered, b.errors]).toEqual([[], [], []]);
  });

  test('an error in a signed message comes back nested and signed, under ERR 8', () => {
    const [a, b] = [new ChannelEnd(0x0a, ONLY_1), new ChannelEnd(0x0b, ONLY_1)];
    const message = [A_TO_B, '8946 0004 4000 0012 0022 0001', DIGEST.unknownProtocol, '8946 0123 4000'];
    const reply = hex(B_TO_A, '8946 0004 c008 0012 0022 0001', DIGEST.reply, '8946 0001 c005', ...message);
    b.receive(hex(...message));
    expect(b.sent).toEqual([reply]);
    a.receive(reply);
    expect(a.errors).toMatchObject([{ from: B, error: 5 }]);
  });
});

test('a damaged packet never throws, and an answer to it is never answered', () => {
  const packets = fc.constantFrom(PLAIN, SIGNED_1, hex(A_TO_B, '8946 0004 4000 0002 8946 0ff8 4000'));
  const changes = fc.array(fc.tuple(fc.integer({ min: 22, max: 37 }), fc.nat(255)), { maxLength: 3 });
  let answers = 0;
  fc.assert(
    fc.property(
      packets,
      changes,
      fc.integer({ min: 24, max: 90 }),
      fc.option(fc.constant(ONLY_1), { nil: undefined, freq: 2 }),
      (packet, edits, length, keys) => {
        const [a, b] = [new ChannelEnd(0x0a, keys), new ChannelEnd(0x0b, keys)];
        const damaged = Buffer.from(packet.subarray(0, length));
        for (const [at, byte] of edits) damaged[at] = byte;
        b.receive(damaged);
        for (const answer of b.sent) a.receive(answer);
        answers += b.sent.length;
        expect([a.sent.length, a.errors.length]).toEqual([0, b.sent.length]);
      },
    ),
    { seed: 7178, numRuns: 1000 },
  );
  expect(answers).toBeGreaterThan(100);
});
