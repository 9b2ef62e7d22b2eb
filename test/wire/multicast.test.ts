import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeFrame } from '../../dataplane/wire/ethernet.ts';
import { familyOfMac, groupMac, isPrunable } from '../../dataplane/wire/multicast/groups.ts';
import { query, routerAdvertisement, routerSolicitation } from '../../dataplane/wire/multicast/queries.ts';
import { decodeSnooped } from '../../dataplane/wire/multicast/snooped.ts';
import { pcapOf, temporaryFile, tshark, tsharkFields } from './capture-files.ts';
import { patched } from './hex.ts';
import { LINUX, overIpv4, overIpv6, PIM_HELLO } from './multicast-frames.ts';

test.each([
  ['igmpv1Report', '239.1.2.3', 'igmpv1-join'],
  ['igmpv2Report', '239.1.2.3', 'join'],
  ['igmpv2Leave', '239.1.2.3', 'leave'],
  ['igmpv3Join', '239.1.2.3', 'join'],
  ['igmpv3Leave', '239.1.2.3', 'leave'],
  ['igmpv3Allow', '232.1.1.1', 'join'],
  ['igmpv3Block', '232.1.1.1', 'leave'],
  ['mldv1Report', 'ff05::1:3', 'join'],
  ['mldv1Done', 'ff05::1:3', 'leave'],
  ['mldv2Join', 'ff05::1:3', 'join'],
  ['mldv2Leave', 'ff05::1:3', 'leave'],
])("Linux's %s of %s is a %s, with or without padding", (name, group, change) => {
  const family = name.startsWith('igmp') ? 'ipv4' : 'ipv6';
  for (const frame of [LINUX[name], Buffer.concat([LINUX[name], Buffer.alloc(9, 0xaa)])])
    expect(decodeSnooped(frame)).toEqual({ kind: 'report', family, changes: [{ group, change }] });
});

test('auxiliary data and records of unknown types are stepped over', () => {
  const records = '07000000 ef000001  02010001 ef000002 0a000009 deadbeef  01000000 ef000003';
  expect(decodeSnooped(overIpv4('16', '02', `2200 .... 0000 0003 ${records}`))).toMatchObject({
    changes: [
      { group: '239.0.0.2', change: 'join' },
      { group: '239.0.0.3', change: 'leave' },
    ],
  });
});

test('queries, router advertisements and PIM Hellos show a router for as long as they say', () => {
  const cases = [
    [LINUX.igmpv3Query, 'Membership Query', 'ipv4', 255],
    [LINUX.mldv1Query, 'Multicast Listener Query', 'ipv6', 255],
    [overIpv4('01', '02', '1164 .... 00000000'), 'Membership Query', 'ipv4', 255],
    [overIpv4('01', '02', '1164 .... 00000000 0392 0000'), 'Membership Query', 'ipv4', 3 * 288 + 5],
    [overIpv4('6a', '02', '3014 .... 007d 0002'), '0x30', 'ipv4', 62],
    [overIpv6('6a', '3a', '9714 .... 007d 0002'), 'Multicast Router Advertisement', 'ipv6', 62],
    [PIM_HELLO, 'Hello', 'ipv4', 35],
    [overIpv6('0d', '67', '2000 ....'), 'Hello', 'ipv6', 105],
  ] as const;
  const seen = tsharkFields(temporaryFile(pcapOf(cases.map(([frame]) => frame))), ['_ws.col.Info']);
  cases.forEach(([frame, name, family, seconds], at) => {
    expect(seen[at]['_ws.col.Info']).toContain(name);
    expect(decodeSnooped(frame)).toEqual({ kind: 'router', family, seconds });
  });
});

const whole = (frame) => encodeFrame({ ...frame, source: '02:00:00:00:00:01' });

test('tshark reads our own messages, and they show no router', () => {
  const cases = [
    [
      query('ipv4', 800),
      ['01:00:5e:00:00:01', 'Src: 0.0.0.0, Dst: 224.0.0.1', 'Max Resp Time: 0.8 sec', 'QQIC: 30'],
    ],
    [
      query('ipv4', 10_000, '239.129.2.3'),
      ['01:00:5e:01:02:03', 'Multicast Address: 239.129.2.3', 'Version: 3'],
    ],
    [
      query('ipv6', 800),
      ['33:33:00:00:00:01', 'Maximum Response Code: 800', 'Multicast Address: ::\n', 'Interval Code): 30'],
    ],
    [
      query('ipv6', 300, 'ff05::1:3'),
      ['33:33:00:01:00:03', 'Dst: ff05::1:3', 'Multicast Address: ff05::1:3'],
    ],
    // tshark knows only a draft's IGMP types for these two, so their bytes are from RFC 4286.
    [routerAdvertisement('ipv4'), ['Dst: 224.0.0.106', '(0x30)', 'Data: 1ecfc1001e0002']],
    [routerSolicitation('ipv4'), ['Dst: 224.0.0.2', '(0x31)', 'Data: 00ceff']],
    [routerAdvertisement('ipv6'), ['Dst: ff02::6a', 'Multicast Router Advertisement', 'Interval: 30']],
    [routerSolicitation('ipv6'), ['Dst: ff02::2', 'Multicast Router Solicitation']],
  ] as const;
  const file = temporaryFile(pcapOf(cases.map(([frame]) => whole(frame))));
  const texts = tshark(file, '-V', '-o', 'ip.check_checksum:TRUE').split('\n\n');
  cases.forEach(([frame, phrases], at) => {
    for (const phrase of [...phrases, 'Router Alert', '[correct]']) expect(texts[at]).toContain(phrase);
    expect(texts[at]).toMatch(/(Time to Live|Hop Limit): 1\n/);
    expect(texts[at]).not.toMatch(/incorrect|Malformed/);
    expect(decodeSnooped(whole(frame))).toEqual({ kind: 'other' });
  });
});

test('a frame that is cut short, damaged or a fragment is malformed', () => {
  for (const frame of Object.values(LINUX)) {
    for (let size = 0; size < frame.length; size++)
      expect(decodeSnooped(frame.subarray(0, size))).toEqual({ kind: 'malformed' });
    expect(decodeSnooped(patched(frame, frame.length - 1, '77'))).toEqual({ kind: 'malformed' });
  }
  expect(decodeSnooped(patched(LINUX.igmpv2Report, 18, '2000 2000'))).toEqual({ kind: 'malformed' });
  expect(decodeSnooped(overIpv4('16', '02', '2200 .... 0000 ffff 04000000 ef000001'))).toEqual({
    kind: 'malformed',
  });
});

test('no message with a good checksum makes the decoder throw', () => {
  const words = fc.array(fc.constantFrom('0000', '0001', '0002', '0401', 'ef01', 'ffff'), { maxLength: 30 });
  const types = fc.constantFrom('11', '12', '16', '17', '20', '22', '30', '82', '83', '84', '8f', '97');
  const carriers = fc.tuple(fc.constantFrom(overIpv4, overIpv6), fc.constantFrom('00', '02', '3a', '67'));
  fc.assert(
    fc.property(carriers, types, words, ([over, protocol], type, body) => {
      expect(() => decodeSnooped(over('16', protocol, `${type}00 .... ${body.join('')}`))).not.toThrow();
    }),
    { numRuns: 3000, seed: 1 },
  );
});

test.each([
  ['239.255.255.250', '01:00:5e:7f:ff:fa', 'ipv4', true],
  ['239.0.0.1', '01:00:5e:00:00:01', 'ipv4', true],
  ['224.0.1.1', '01:00:5e:00:01:01', 'ipv4', true],
  ['224.0.0.251', '01:00:5e:00:00:fb', 'ipv4', false],
  ['10.1.2.3', '01:00:5e:01:02:03', 'ipv4', false],
  ['ff12::1234', '33:33:00:00:12:34', 'ipv6', true],
  ['ff02::1:ff00:9', '33:33:ff:00:00:09', 'ipv6', false],
  ['fd00::1', '33:33:00:00:00:01', 'ipv6', false],
])('%s maps to %s, of %s, and prunable is %s', (group, mac, family, prunable) => {
  expect([groupMac(group), familyOfMac(mac), isPrunable(group)]).toEqual([mac, family, prunable]);
});
