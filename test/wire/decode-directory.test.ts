import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { pcapOf } from './capture-files.ts';
import { hex, patched } from './hex.ts';
import {
  DRAFT_COMPLEX,
  DRAFT_SIMPLE,
  esadiLsp,
  geninfo,
  iaWith,
  RFC_COMPLEX,
  RFC_SIMPLE,
  tlv,
} from './ia-examples.ts';

const TRILL = fileURLToPath(new URL('../../dist/cmd/trill.js', import.meta.url));

function decode(args: string[], input?: Buffer) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [TRILL, 'decode', ...args], {
    encoding: 'utf8',
    input,
  });
  return { status, stdout, stderr };
}

test('--as ia lists the addresses of example A.2, synthesized ones included', () => {
  const stdout = `\
Interface Addresses (RFC 7961), 3 sets
    interfaces     at 0x4321, confidence 211, directory
    template       37: MAC, IPv4, port
    label          fgl 13886435
    in every set   IPv6/64 2001:db8::/64
    addresses      00:00:5e:00:53:de, 198.51.100.105, 2001:db8::200:5eff:fe00:53de, port 7651
    addresses      00:00:5e:00:53:e3, 203.0.113.89, 2001:db8::200:5eff:fe00:53e3, port 7662
    addresses      00:00:5e:00:53:d3, 192.0.2.139, 2001:db8::200:5eff:fe00:53d3, port 478
`;
  expect(decode(['--as', 'ia', RFC_COMPLEX.toString('hex')])).toEqual({ status: 0, stdout, stderr: '' });
});

test("--as ia-draft gives the draft's addresses as JSON", () => {
  const { ia, addressSets } = JSON.parse(
    decode(['--as', 'ia-draft', DRAFT_COMPLEX.toString('hex'), '-o', 'json']).stdout,
  );
  expect(ia.subTlvs[0]).toEqual({ kind: 'data-label', fgl: 0xd3e3e3 });
  expect(addressSets[0]).toContainEqual({ afn: 2, address: '2001:db8::5eff:fe00:53de' });
});

test.each([
  ["the draft's sets", patched(DRAFT_SIMPLE, 0, '000a'), 'ia-partial-set'],
  ['another type', patched(RFC_SIMPLE, 0, '0001'), 'ia-wrong-type'],
  ['a cut APPsub-TLV', RFC_SIMPLE.subarray(0, -1), 'tlv-sub-tlv-overrun'],
  ['bytes after the APPsub-TLV', Buffer.concat([RFC_SIMPLE, hex('00')]), 'tlv-bad-length'],
  ['a reserved template', patched(RFC_SIMPLE, 10, 'ff'), 'ia-unknown-template'],
  ['a corrupt sub-sub-TLV', hex(iaWith('20', tlv(2, '0001 00'))), 'ia-bad-fixed-address'],
])('--as ia fails on %s, with the reason', (_name, bytes, reason) => {
  expect(decode(['--as', 'ia', bytes.toString('hex')])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`trill: ${reason}: `),
  });
});

test('a capture shows the contents of an ESADI-LSP inside TRILL Data', () => {
  const frame = Buffer.concat([
    hex('0180c2000040 00005e0053de 22f3  0805 0002 0001  0180c2000042 00005e005344 8100 c00a 22f4'),
    esadiLsp(
      '0000',
      geninfo(tlv(1, '40 1e e0 07'), iaWith('21 00005e005301 c0000201', tlv(9, 'aa'))),
      tlv(147, '0000 20 0000 00005e005302'),
    ),
  ]);
  const { status, stdout } = decode(['-'], pcapOf([frame]));
  expect(status).toBe(0);
  expect(stdout.split('\n').map((line) => line.trim())).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/^vlan 10 .* E-L1CS FS-LSP 3003.3003.3003.00-00/),
      'ESADI          priority 64, CSNP time 30s, accepts unicast, Push Directory complete at priority 7',
      'addresses      00:00:5e:00:53:01, 192.0.2.1',
      expect.stringMatching(/^sub-sub-TLV 9 +ignored \(ia-unknown-sub-tlv/),
      'reachable MACs at the originator, confidence 32',
      '00:00:5e:00:53:02',
    ]),
  );
});
