import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { encodePdu } from '../../dataplane/wire/encode-pdu.ts';
import { pcapOf, temporaryFile } from './capture-files.ts';
import { hex, patched } from './hex.ts';
import {
  BROADCAST_PACKET,
  HELLO_FRAME,
  LSP,
  LSP_WITH_BAD_TLV,
  PDU_EXAMPLES,
  UNICAST_FRAME,
} from './pdu-examples.ts';
import { TLV_EXAMPLES } from './tlv-examples.ts';

const TRILL = fileURLToPath(new URL('../../dist/cmd/trill.js', import.meta.url));

function decode(args: string[], input?: Buffer): { status: number | null; stdout: string; stderr: string } {
  const { status, stdout, stderr } = spawnSync(process.execPath, [TRILL, 'decode', ...args], {
    encoding: 'utf8',
    input,
  });
  return { status, stdout, stderr };
}

const decodeHex = (bytes: Buffer, ...args: string[]) =>
  decode(['--as', 'isis', bytes.toString('hex'), ...args]);
const isisFrame = (pdu: Buffer) => Buffer.concat([hex('0180c2000041 00005e0053de 22f4'), pdu]);

const CAPTURE = pcapOf([
  HELLO_FRAME,
  UNICAST_FRAME,
  Buffer.concat([hex('0180c2000040 00005e0053de 22f3'), BROADCAST_PACKET]),
  hex(
    '00005e0053e3 00005e0053de 22f3  0005 0002 0001  00005e005322 00005e005344 893b 6001 893b 6001 86dd',
    '60000000 0014 06 40 fd100000000000000000000000000011 fd100000000000000000000000000012',
    '9c40 1451 00000001 00000001 5012 ffff 0000 0000',
  ),
  Buffer.concat([hex('0180c2000014 00005e0053de 0033 fefe03'), LSP.bytes]),
  hex('0180c200000e 00005e0053de 88cc 0000'),
]);

const TEXT = `\
#1  0.000000  00:00:5e:00:53:de > All-IS-IS-RBridges vlan 1  L1 LAN Hello from 3003.3003.3003
    hello          hold 9s, priority 64, LAN ID 4444.4444.4444.00
    area           00
    port           291, nickname 0xffde, sent on vlan 1, designated vlan 1
    enabled        vlan 1
    neighbors      1, the whole list
                   00:00:5e:00:53:e3, MTU 9000
    scopes         E-L1CS
#2  0.250000  00:00:5e:00:53:de > 00:00:5e:00:53:e3 vlan 1  TRILL 0xffdc > 0xffdf, hop count 14
    vlan 34        00:00:5e:00:53:44 > 00:00:5e:00:53:22  192.0.2.7 > 192.0.2.13 ICMP echo request
#3  0.500000  00:00:5e:00:53:de > All-RBridges  TRILL 0xffdc > tree 0xffdd, hop count 13
    vlan 34        00:00:5e:00:53:44 > ff:ff:ff:ff:ff:ff  ARP who has 192.0.2.13, tell 192.0.2.7
#4  0.750000  00:00:5e:00:53:de > 00:00:5e:00:53:e3  TRILL 0x0001 > 0x0002, hop count 5
    fgl 4097       00:00:5e:00:53:44 > 00:00:5e:00:53:22, priority 3  [fd10::11]:40000 > [fd10::12]:5201 TCP SYN ACK
#5  1.000000  00:00:5e:00:53:de > 01:80:c2:00:00:14  L1 LSP 3003.3003.3003.00-00
    sequence       4660, lifetime 291s, checksum 0x065d
    nickname       0xffde, priority 51, tree root priority 4660
    TRILL version  0, capabilities 0x40000000, FGL-safe
#6  1.250000  00:00:5e:00:53:de > 01:80:c2:00:00:0e  ethertype 0x88cc, 2 bytes
`;

describe('trill decode FILE', () => {
  test('shows a heading and fields for each frame', () => {
    expect(decode([temporaryFile(CAPTURE)])).toEqual({ status: 0, stdout: TEXT, stderr: '' });
  });

  test.each([['pcap'], ['nsecpcap'], ['pcapng'], ['nsecpcap', 'pcapng']])(
    'reads the same after editcap makes it %s (case %#)',
    (...formats) => {
      let file = temporaryFile(CAPTURE);
      for (const format of formats) {
        execFileSync('editcap', ['-F', format, file, `${file}.${format}`]);
        file = `${file}.${format}`;
      }
      expect(decode([file]).stdout).toBe(TEXT);
    },
  );

  test('reads a big-endian pcapng with a Simple Packet Block from standard input', () => {
    const capture = hex(
      '0a0d0d0a 0000001c 1a2b3c4d 0001 0000 ffffffffffffffff 0000001c',
      '00000001 00000014 0001 0000 00000000 00000014',
      '00000003 00000020 0000000f 0180c200000e 00005e0053de 88cc 00 00 00000020',
    );
    expect(decode(['-'], capture).stdout).toBe(
      '#1  -  00:00:5e:00:53:de > 01:80:c2:00:00:0e  ethertype 0x88cc, 1 byte\n',
    );
  });

  test('gives the frames as a JSON list', () => {
    const frames = JSON.parse(decode(['-', '-o', 'json'], CAPTURE).stdout);
    expect(frames).toMatchObject([
      { number: 1, time: 1000, ethernet: { tag: { vlan: 1, priority: 7 } }, isis: { kind: 'lan-hello' } },
      { trill: { egress: 0xffdf, hopCount: 14 }, inner: { vlan: 34 } },
      { trill: { multiDestination: true } },
      { inner: { fgl: 4097, priority: 3 } },
      { isis: LSP.pdu },
      { ethernet: { ethertype: 0x88cc } },
    ]);
  });

  test('names every kind of PDU', () => {
    const { stdout } = decode(['-'], pcapOf(PDU_EXAMPLES.map(({ bytes }) => isisFrame(bytes))));
    expect(stdout.match(/(?<=RBridges {2}).*/g)).toEqual([
      'L1 LAN Hello from 3003.3003.3003',
      'L1 LSP 3003.3003.3003.00-00',
      'P2P Hello from 3003.3003.3003',
      'L2 LSP 3003.3003.3003.01-00',
      'L1 CSNP from 3003.3003.3003.00, 1 entry',
      'L1 PSNP from 3003.3003.3003.00, 1 entry',
      'MTU-probe from 3003.3003.3003, 33 bytes',
      'MTU-ack from 4444.4444.4444, 30 bytes',
      'scope-3 FS-LSP 3003.3003.3003.01-02',
      'E-L1FS FS-LSP 3003.3003.3003.01-02',
      'E-L1CS FS-CSNP from 3003.3003.3003.00, 1 entry',
      'scope-5 FS-PSNP from 3003.3003.3003.00, scope unsupported',
    ]);
  });

  test('goes on past a corrupt frame, then fails with its number and reason', () => {
    const { status, stdout, stderr } = decode(['-'], pcapOf([patched(UNICAST_FRAME, 18, '40'), HELLO_FRAME]));
    expect([status, stderr]).toEqual([
      1,
      'trill: trill-bad-version: frame 1: the version at offset 0 is 1, not 0\n',
    ]);
    expect(stdout).toContain('LAN Hello');
  });

  test('gives valid JSON for the frames before a capture breaks off', () => {
    const { status, stdout, stderr } = decode(['-', '-o', 'json'], CAPTURE.subarray(0, -1));
    expect([status, JSON.parse(stdout).length, stderr]).toEqual([1, 5, expect.stringContaining('cut short')]);
  });

  test.each([
    ['an empty file', hex(''), 'neither a pcap nor a pcapng'],
    ['another link type', patched(CAPTURE, 20, '00000071'), 'link type is 113'],
    ['a pcapng block of no length', hex('0a0d0d0a 00000000 1a2b3c4d'), 'claims 0 bytes'],
  ])('refuses %s', (_name, capture, message) => {
    expect(decode(['-'], capture)).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });
});

describe('trill decode --as isis', () => {
  test('takes hex as RFCs and Wireshark print it', () => {
    const { stdout } = decode(['--as', 'isis', '0x83', '0X11', '01:06:1A:01:00:01', '0011\n30033003300300']);
    expect(stdout).toBe('L1 PSNP from 3003.3003.3003.00, 0 entries\n');
  });

  test('describes the TLVs that tshark does not', () => {
    const { stdout } = decodeHex(encodePdu({ ...LSP.pdu, tlvs: TLV_EXAMPLES.map(({ tlv }) => tlv) }));
    expect(stdout.split('\n').map((line) => line.trim())).toEqual(
      expect.arrayContaining([
        'neighbor       4444.4444.4444.00, metric 20000, MTU 1470, MTU test failed',
        'listens to     ff05::1:3, fgl 1193046, topology 3',
        'interested in  fgl 4096-4097 4119',
        'channels       0x001 0x020',
        'affinity       0x1234 on trees 1 3',
        'label group    primary 1193046, secondary 16777215',
        'TLV 251        3 bytes: 010203',
      ]),
    );
  });

  test('shows a corrupt TLV with the rest of its PDU, and fails', () => {
    const { status, stdout, stderr } = decodeHex(LSP_WITH_BAD_TLV, '-o', 'json');
    expect(JSON.parse(stdout).isis.tlvs).toMatchObject([{ kind: 'ignored', value: '05' }, { name: 'a' }]);
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining('tlv-bad-length: lsp-buffer-size at offset 27'),
    ]);
  });

  test('shows a sound TLV that the RFC says to ignore, and succeeds', () => {
    const result = decodeHex(patched(LSP.bytes, 19, '09 00001234 cf8a'));
    expect(result).toEqual({
      status: 0,
      stdout: expect.stringContaining('ignored (tlv-outside-lsp-zero'),
      stderr: '',
    });
  });

  test('keeps a hostname from driving the terminal', () => {
    const { stdout } = decodeHex(encodePdu({ ...LSP.pdu, tlvs: [{ kind: 'hostname', name: '\x1b[2J\nx' }] }));
    expect(stdout).toContain('hostname       \\u{1b}[2J\\u{a}x\n');
  });

  test.each([
    [
      'a bad checksum',
      patched(LSP.bytes, 24, '1111').toString('hex'),
      /pdu-bad-checksum: .* is 0x1111, not 0x065d/,
    ],
    ['half a byte', '831', /two digits a byte/],
    ['a letter that is not hex', '83zz', /"z" is not a hex digit/],
  ])('fails on %s', (_name, text, message) => {
    expect(decode(['--as', 'isis', text])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(message),
    });
  });
});
