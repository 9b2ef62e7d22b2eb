import { describe, expect, test } from 'vitest';
import { ALL_ISIS_RBRIDGES, decodeFrame, encodeFrame, ETHERTYPE } from '../../dataplane/wire/ethernet.ts';
import type { EthernetFrame } from '../../dataplane/wire/ethernet.ts';
import { fglLabel, vlanLabel } from '../../dataplane/wire/label.ts';
import { decodeTrillData, encodeTrillData } from '../../dataplane/wire/trill-data.ts';
import type { InnerFrame, TrillData, TrillHeader } from '../../dataplane/wire/trill-data.ts';
import { hex, patched } from './hex.ts';
import {
  ARP_REQUEST,
  BROADCAST_PACKET,
  ECHO_REQUEST,
  HELLO_FRAME,
  LAN_HELLO,
  UNICAST_FRAME,
} from './pdu-examples.ts';
import { branded } from './plain.ts';
import type { Plain } from './plain.ts';

describe('Ethernet', () => {
  const hello = { destination: ALL_ISIS_RBRIDGES, source: '00:00:5e:00:53:de', ethertype: ETHERTYPE.isis };

  test.each<[string, Buffer, Plain<EthernetFrame>]>([
    [
      'the frame of RFC 7780 B.1',
      HELLO_FRAME,
      { ...hello, tag: { vlan: 1, priority: 7 }, payload: LAN_HELLO.bytes },
    ],
    ['an untagged frame', hex('0180c2000041 00005e0053de 22f4 83'), { ...hello, payload: hex('83') }],
    [
      'a drop-eligible frame',
      hex('0180c2000041 00005e0053de 8100 1ffe 22f4'),
      { ...hello, tag: { vlan: 4094, priority: 0, dropEligible: true }, payload: hex('') },
    ],
  ])('reads and writes %s', (_name, bytes, frame) => {
    expect(decodeFrame(bytes)).toStrictEqual({ ok: true, frame });
    expect(encodeFrame(branded<EthernetFrame>(frame))).toEqual(bytes);
  });

  test.each([0, 13, 17])('refuses a tagged frame of %i bytes', (length) => {
    expect(decodeFrame(HELLO_FRAME.subarray(0, length))).toMatchObject({ reason: 'frame-truncated' });
  });
});

describe('TRILL Data', () => {
  const header: Plain<TrillHeader> = {
    multiDestination: false,
    hopCount: 14,
    egress: 0xffdf,
    ingress: 0xffdc,
  };
  const inner: Plain<InnerFrame> = {
    destination: '00:00:5e:00:53:22',
    source: '00:00:5e:00:53:44',
    label: vlanLabel(34),
    priority: 0,
    ethertype: ETHERTYPE.ipv4,
    payload: hex(''),
  };
  const MACS = '00005e005322 00005e005344';
  const FGL_PACKET = hex('000e ffdf ffdc', MACS, '893b a123 893b a456 0800');

  test.each<[string, Buffer, Plain<TrillData>]>([
    [
      'the packet of RFC 7780 B.3',
      UNICAST_FRAME.subarray(18),
      { header, inner: { ...inner, payload: ECHO_REQUEST } },
    ],
    [
      'the packet of RFC 7780 B.4',
      BROADCAST_PACKET,
      {
        header: { ...header, multiDestination: true, hopCount: 13, egress: 0xffdd },
        inner: { ...inner, destination: 'ff:ff:ff:ff:ff:ff', ethertype: ETHERTYPE.arp, payload: ARP_REQUEST },
      },
    ],
    [
      'the alert bit and a flags word',
      hex('204e ffdf ffdc 80000001', MACS, '8100 0022 0800'),
      { header: { ...header, alert: true, flagsWord: 0x8000_0001 }, inner },
    ],
    [
      'the color bit',
      hex('100e ffdf ffdc', MACS, '8100 0022 0800'),
      { header: { ...header, color: true }, inner },
    ],
    ['an FGL', FGL_PACKET, { header, inner: { ...inner, label: fglLabel(0x123456), priority: 5 } }],
    [
      'an FGL whose low part keeps another priority',
      hex('000e ffdf ffdc', MACS, '893b a000 893b 3001 0800'),
      {
        header,
        inner: { ...inner, label: fglLabel(1), priority: 5, native: { priority: 1, dropEligible: true } },
      },
    ],
  ])('reads and writes %s', (_name, bytes, data) => {
    expect(decodeTrillData(bytes)).toStrictEqual({ ok: true, ...data });
    expect(encodeTrillData(branded<TrillData>(data))).toEqual(bytes);
  });

  test.each([
    ['version 1', patched(FGL_PACKET, 0, '40'), 'trill-bad-version'],
    ['a reserved bit', patched(FGL_PACKET, 1, '8e'), 'trill-reserved-bits'],
    ['an untagged inner frame', patched(FGL_PACKET, 18, '0800'), 'trill-no-label'],
    ['inner VLAN 0', patched(BROADCAST_PACKET, 20, 'e000'), 'trill-bad-vlan'],
    ['inner VLAN 0xFFF', patched(BROADCAST_PACKET, 20, '0fff'), 'trill-bad-vlan'],
    ['half an FGL', patched(FGL_PACKET, 22, '8100'), 'trill-bad-fgl'],
    ['half an ethertype', FGL_PACKET.subarray(0, -1), 'trill-truncated'],
  ])('refuses to read %s', (_name, bytes, reason) => {
    expect(decodeTrillData(bytes)).toMatchObject({ ok: false, reason });
  });

  test.each([
    ['a hop count of 64', { header: { ...header, hopCount: 64 }, inner }, /hop count/],
    ['priority 8', { header, inner: { ...inner, priority: 8 } }, /priority/],
    ['VLAN 4095', { header, inner: { ...inner, label: vlanLabel(4095) } }, /inner VLAN/],
    ['a 26-bit FGL', { header, inner: { ...inner, label: fglLabel(2 ** 25) } }, /FGL/],
  ])('refuses to write %s', (_name, data, message) => {
    expect(() => encodeTrillData(branded<TrillData>(data))).toThrow(message);
  });
});
