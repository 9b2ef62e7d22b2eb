import { hex } from './hex.ts';

const V4 = '020000000001 0800 46c0';
const V6 = '020000000001 86dd 60000000';
const LINK_LOCAL = 'fe80000000000000000000fffe000001';
const GROUP = 'ff050000000000000000000000010003';
const ALERT = '3a00050200000100';
const ff02 = (last: string) => 'ff02' + last.padStart(28, '0');
const v3 = (header: string, message: string) =>
  hex('01005e000016', V4, header, '0a000001 e0000016 94040000', message);
const mld2 = (message: string) =>
  hex('333300000016', V6, '00240001', LINK_LOCAL, ff02('16'), ALERT, message, GROUP);
const report = (message: string) =>
  hex('01005e010203', V4, '0020000040000102e912 0a000001 ef010203 94040000', message, 'ef010203');

/** Captured from Linux 6.18. The groups are 239.1.2.3, 232.1.1.1 with a source, and ff05::1:3. */
export const LINUX = {
  igmpv1Report: report('1200fcfa'),
  igmpv2Report: report('1600f8fa'),
  igmpv2Leave: hex('01005e000002', V4, '0020000040000102fa14 0a000001 e0000002 94040000 1700f7fa ef010203'),
  igmpv3Join: v3('0028000040000102f9f8', '2200e8f9 00000001 04000000 ef010203'),
  igmpv3Leave: v3('0028000040000102f9f8', '2200e9f9 00000001 03000000 ef010203'),
  igmpv3Allow: v3('002c000040000102f9f4', '2200e5f1 00000001 05000001 e8010101 0a000009'),
  igmpv3Block: v3('002c000040000102f9f4', '2200e4f1 00000001 06000001 e8010101 0a000009'),
  igmpv3Query: hex(
    '01005e000001',
    V4,
    '0024000040000102fa10 0a000002 e0000001 94040000 1164ec1e 00000000 027d0000',
  ),
  mldv1Report: hex('333300010003', V6, '00200001', LINK_LOCAL, GROUP, ALERT, '83008117 00000000', GROUP),
  mldv1Done: hex('333300000002', V6, '00200001', LINK_LOCAL, ff02('2'), ALERT, '8400801c 00000000', GROUP),
  mldv1Query: hex(
    '333300000001',
    V6,
    '00200001',
    LINK_LOCAL,
    ff02('1'),
    ALERT,
    '82005a17 27100000',
    '00'.repeat(16),
  ),
  mldv2Join: mld2('8f007103 00000001 04000000'),
  mldv2Leave: mld2('8f007203 00000001 03000000'),
};

function checksum(bytes: Buffer): string {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += bytes.readUInt16BE(at);
  return (0xffff - (sum % 0xffff)).toString(16).padStart(4, '0');
}

/** From 10.0.0.1 to 224.0.0.`last`. The message has `....` where its checksum goes. */
export function overIpv4(last: string, protocol: string, message: string): Buffer {
  const summed = (text: string) => hex(text.replace('....', checksum(hex(text.replace('....', '0000')))));
  const body = summed(message);
  const length = (20 + body.length).toString(16).padStart(4, '0');
  const header = summed(`45c0 ${length} 0000 0000 01${protocol} .... 0a000001 e00000${last}`);
  return Buffer.concat([hex(`01005e0000${last} 020000000001 0800`), header, body]);
}

/** From a link-local address to ff02::`last`. */
export function overIpv6(last: string, protocol: string, message: string): Buffer {
  const blank = message.replace('....', '0000');
  const length = hex(blank).length.toString(16).padStart(4, '0');
  const sum = checksum(hex(LINK_LOCAL, ff02(last), length, '00', protocol, blank));
  return hex(
    `3333000000${last}`,
    V6,
    length,
    protocol,
    '01',
    LINK_LOCAL,
    ff02(last),
    message.replace('....', sum),
  );
}

/** An IGMPv3 report of these groups, in hex, as joined or left. */
export function igmpRecords(change: 'join' | 'leave', groups: string[]): Buffer {
  const records = groups.map((group) => `${change === 'join' ? '04' : '03'}000000 ${group}`);
  return overIpv4(
    '16',
    '02',
    `2200 .... 0000 ${groups.length.toString(16).padStart(4, '0')} ${records.join('')}`,
  );
}

export const PIM_HELLO = overIpv4('0d', '67', '2000 .... 0014 0004 12345678 0001 0002 0023');
