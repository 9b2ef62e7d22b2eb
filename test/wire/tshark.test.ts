import { expect, test } from 'vitest';
import { encodePdu } from '../../dataplane/wire/encode-pdu.ts';
import { ALL_ISIS_RBRIDGES, ALL_RBRIDGES, encodeFrame, ETHERTYPE } from '../../dataplane/wire/ethernet.ts';
import type { Mac } from '../../dataplane/wire/ids.ts';
import { fglLabel } from '../../dataplane/wire/label.ts';
import type { Tlv } from '../../dataplane/wire/tlv/types.ts';
import { encodeTrillData } from '../../dataplane/wire/trill-data.ts';
import type { TrillHeader } from '../../dataplane/wire/trill-data.ts';
import { pcapOf, temporaryFile, tshark, tsharkFields, under } from './capture-files.ts';
import { ARP_REQUEST, examplePdu, LAN_HELLO, LSP } from './pdu-examples.ts';
import { branded } from './plain.ts';
import { exampleTlvs } from './tlv-examples.ts';

const source = '00:00:5e:00:53:de' as Mac;

function isisFrame(...encoded: Parameters<typeof encodePdu>): Buffer {
  return encodeFrame({
    destination: ALL_ISIS_RBRIDGES,
    source,
    ethertype: ETHERTYPE.isis,
    payload: encodePdu(...encoded),
  });
}

function expectTsharkToRead(frame: Buffer, fields: Record<string, string>): void {
  const wanted = { ...fields, '_ws.malformed': '' };
  expect(tsharkFields(temporaryFile(pcapOf([frame])), Object.keys(wanted))).toEqual([wanted]);
}

test('tshark reads every field of our signed LAN Hello', () => {
  const tlvs = exampleTlvs(
    'VLAN-FLAGS with AF and VM',
    'VLAN-FLAGS with AC and VM',
    'VLAN-FLAGS with BY and TR',

    'AppointedFwrdrs',
    'PORT-TRILL-VER',

    'TRILL Neighbor',
    'Area Addresses',
    'Protocols Supported',
  );
  expectTsharkToRead(isisFrame({ ...LAN_HELLO.pdu, tlvs }, { id: 258, secret: Buffer.from('secret') }), {
    ...under('isis', { type: '15', max_area_adr: '1', 'clv.key_id': '258' }),
    ...under('isis.hello', {
      circuit_type: '0x01',
      source_id: '3003.3003.3003',
      holding_timer: '9',
      priority: '64',
      lan_id: '4444.4444.4444.00',
      area_address: '0100,03490001',
      'clv_nlpid.nlpid': '0xc0,0xcc',

      'trill.maximum_version': '1',
      'trill.hello_reduction': '1',
    }),
    ...under('isis.hello.vlan_flags', {
      port_id: '291,291,291',
      nickname: '0xffde,0xffde,0xffde',
      af: '1,0,0',
      ac: '0,1,0',
      vm: '1,1,0',
      by: '0,0,1',
      tr: '0,0,1',
      outer_vlan: '10,10,10',
      designated_vlan: '2748,2748,2748',
    }),
    ...under('isis.hello.af', { nickname: '0x1234,0x5678', start_vlan: '1,20', end_vlan: '4094,20' }),
    ...under('isis.hello.trill_neighbor', {
      sf: '1',
      lf: '0',
      size: '0',
      ff: '1,0',
      of: '0,1',
      mtu: '0,9000',
      snpa: '0000.5e00.53e3,0000.5e00.53e4',
    }),
  });
});

test('tshark reads our VLAN bit-maps', () => {
  const frame = isisFrame({ ...LAN_HELLO.pdu, tlvs: exampleTlvs('Enabled-VLANs', 'VLANs-Appointed') });
  // It gives these as text alone, with no field value.
  const text = tshark(temporaryFile(pcapOf([frame])), '-V');
  expect(text.match(/\w+ VLANs: .*/g)).toEqual(['Enabled VLANs: 10-11, 17, 19', 'Appointed VLANs: 4094']);
});

test('tshark reads every field of our P2P Hello', () => {
  expectTsharkToRead(
    isisFrame({ ...examplePdu('p2p-hello'), tlvs: exampleTlvs('Three-Way with a neighbour') }),
    under('isis.hello', {
      source_id: '3003.3003.3003',
      holding_timer: '30',
      local_circuit_id: '7',
      adjacency_state: '0',
      extended_local_circuit_id: '0x00000005',
      neighbor_systemid: '4444.4444.4444',
      neighbor_extended_local_circuit_id: '0x00000009',
    }),
  );
});

test('tshark reads every field of our LSP, and finds its checksum good', () => {
  const tlvs: Tlv[] = [
    ...exampleTlvs('NICKNAME', 'TREES', 'TREE-RT-IDs', 'TREE-USE-IDs', 'INT-VLAN', 'TRILL-VER', 'VLAN-GROUP'),
    ...exampleTlvs('GMAC-ADDR', 'GIP-ADDR', 'GIPV6-ADDR', 'Extended IS Reachability', 'MT-ISN'),
    ...exampleTlvs('Dynamic Hostname', 'originatingLSPBufferSize'),
    { kind: 'mt-capability', topology: 6, overload: false, subTlvs: [] },
  ];
  expectTsharkToRead(isisFrame({ ...LSP.pdu, overload: true, tlvs }), {
    ...under('isis.lsp', {
      lsp_id: '3003.3003.3003.00-00',
      remaining_life: '291',
      sequence_number: '0x00001234',
      'checksum.status': '1',
      overload: '1,0',
      is_type: '1',
      hostname: 'node-a',
      originating_lsp_buffer_size: '1470',
      mtid: '5',
      'mt_cap.mtid': '6',
    }),
    ...under('isis.lsp.rt_capable', {
      'nickname.nickname': '0x1234,0xffbf',
      'nickname.nickname_priority': '64,193',
      'nickname.tree_root_priority': '32768,1',
      'trees.nof_trees_to_compute': '2',
      'trees.maximum_nof_trees_to_compute': '8',
      'trees.nof_trees_to_use': '1',
      'tree_root_id.starting_tree_no': '1',
      'tree_root_id.nickname': '0x1234,0x5678',
      'tree_used_id.starting_tree_no': '2',
      'tree_used_id.nickname': '0x5678',
      'interested_vlans.nickname': '0x1234',
      'interested_vlans.multicast_ipv4': '1',
      'interested_vlans.multicast_ipv6': '0',
      'interested_vlans.vlan_start_id': '10',
      'interested_vlans.vlan_end_id': '20',
      'interested_vlans.afs_lost_counter': '7',
      'trill.maximum_version': '0',
      'trill.affinity_tlv': '0',
      'trill.fgl_safe': '1',
      'vlan_group.primary_vlan_id': '10',
      'vlan_group.secondary_vlan_id': '11,4094',
    }),
    ...under('isis.lsp.grp_macaddr', {
      mtid: '3',
      vlan_id: '10',
      group_address: '0100.5e00.0001,3333.0000.0001',
      source_address: '0000.5e00.5301',
    }),
    ...under('isis.lsp.grp_ipv4addr', {
      vlan_id: '11',
      group_address: '233.252.0.1',
      source_address: '192.0.2.7',
    }),
    ...under('isis.lsp.grp_ipv6addr', {
      vlan_id: '12',
      group_address: 'ff02::fb',
      source_address: '2001:db8:0:1::',
    }),
    ...under('isis.lsp.ext_is_reachability', {
      is_neighbor_id: '4444.4444.4444.00,3003.3003.3003.01,4444.4444.4444.00',
      metric: '20000,16777214,10',
      code: '28,28,250',
    }),
  });
});

test('tshark reads who sent our purge', () => {
  expectTsharkToRead(
    isisFrame({ ...LSP.pdu, lifetime: 0, tlvs: exampleTlvs('a relayed Purge Originator') }),
    under('isis.lsp', {
      remaining_life: '0',
      'purge_originator_id.system_id': '3003.3003.3003,4444.4444.4444',
    }),
  );
});

test('tshark reads the entries of our CSNP across its TLVs', () => {
  const csnp = examplePdu('csnp');
  const sixteen = (value: string) => Array(16).fill(value).join();
  expectTsharkToRead(
    isisFrame({ ...csnp, entries: Array(16).fill(csnp.entries[0]) }),
    under('isis.csnp', {
      source_id: '3003.3003.3003',
      start_lsp_id: '0000.0000.0000.00-00',
      end_lsp_id: 'ffff.ffff.ffff.ff-ff',
      'clv.length': '240,16',
      lsp_id: sixteen('4444.4444.4444.00-00'),
      lsp_seq_num: sixteen('0x00000007'),
      lsp_remain_life: sixteen('1200'),
      lsp_checksum: sixteen('0xbeef'),
    }),
  );
});

test('tshark reads our TRILL Data through an outer tag and an FGL', () => {
  const header = branded<TrillHeader>({ multiDestination: true, hopCount: 33, egress: 1000, ingress: 2000 });
  const inner = {
    destination: 'ff:ff:ff:ff:ff:ff' as Mac,
    source,
    label: fglLabel((7 << 12) | 9),
    priority: 5,
  };
  const payload = encodeTrillData({
    header,
    inner: { ...inner, ethertype: ETHERTYPE.arp, payload: ARP_REQUEST },
  });
  const outer = {
    destination: ALL_RBRIDGES,
    source,
    tag: { vlan: 3, priority: 6 },
    ethertype: ETHERTYPE.trill,
  };
  expectTsharkToRead(encodeFrame({ ...outer, payload }), {
    ...under('trill', {
      version: '0',
      multi_dst: '1',
      op_len: '0',
      hop_cnt: '33',
      egress_nick: '1000',
      ingress_nick: '2000',
    }),
    'eth.dst': '01:80:c2:00:00:40,ff:ff:ff:ff:ff:ff',
    'vlan.id': '3,7,9',
    'vlan.priority': '6,5,5',
    'arp.dst.proto_ipv4': '192.0.2.13',
  });
});
