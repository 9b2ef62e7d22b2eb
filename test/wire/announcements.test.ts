import { expect, test } from 'vitest';
import { gratuitousArp, unsolicitedAdvertisement } from '../../dataplane/wire/announcements.ts';
import type { Mac } from '../../dataplane/wire/ids.ts';
import { pcapOf, temporaryFile, tsharkFields, under } from './capture-files.ts';

const mac = '00:00:5e:00:53:01' as Mac;

function expectTsharkToRead(frame: Buffer, fields: Record<string, string>): void {
  const wanted = { ...fields, 'eth.src': mac, '_ws.expert': '' };
  expect(tsharkFields(temporaryFile(pcapOf([frame])), Object.keys(wanted))).toEqual([wanted]);
}

test('tshark sees a gratuitous ARP', () => {
  expectTsharkToRead(gratuitousArp(mac, '192.0.2.7'), {
    'eth.dst': 'ff:ff:ff:ff:ff:ff',
    ...under('arp', { isgratuitous: '1', opcode: '1', 'hw.type': '1', 'proto.type': '0x0800' }),
    ...under('arp.src', { hw_mac: mac, proto_ipv4: '192.0.2.7' }),
    ...under('arp.dst', { hw_mac: '00:00:00:00:00:00', proto_ipv4: '192.0.2.7' }),
  });
});

test.each([
  ['fd10::11', false],
  ['fdff:ffff:ffff:ffff:ffff:ffff:ffff:fffe', true],
])('tshark sees an unsolicited advertisement of %s, router %s, with a good checksum', (ip, router) => {
  expectTsharkToRead(unsolicitedAdvertisement(mac, ip, router), {
    'eth.dst': '33:33:00:00:00:01',
    ...under('ipv6', { src: ip, dst: 'ff02::1', hlim: '255', plen: '32' }),
    ...under('icmpv6', { type: '136', code: '0', 'checksum.status': '1', 'opt.target_linkaddr': mac }),
    ...under('icmpv6.nd.na', {
      target_address: ip,
      'flag.r': router ? '1' : '0',
      'flag.s': '0',
      'flag.o': '1',
    }),
  });
});
