// Specs that an API server and the standalone loader must judge alike. A bad one has the server's reason.
const many = <Item>(length: number, item: (index: number) => Item) =>
  JSON.stringify(Array.from({ length }, (_, index) => item(index)));
const entry = (fields: string) => `{label: plain, node: a, mac: "02:00:00:00:00:01", ${fields}}`;
const withMac = (mac: string) => `{label: plain, node: a, mac: "${mac}"}`;
const PORTS = 'ports: [{node: a, interface: lan}]';
const VLANS = 'vlans: [{vlan: 10, label: blue}]';

export const EXAMPLES: Record<
  'DataLabel' | 'InterfaceAddress' | 'Appointment' | 'RBridge',
  { good: string[]; bad: [spec: string, reason: string][] }
> = {
  DataLabel: {
    good: [
      '',
      '{vlan: 4094, sourceCheck: false, directory: Complete, directoryServers: [a, b.example]}',
      '{fgl: 0, subnets: [10.10.0.7/24, "FD10:0000:0:0:0:0:0:1/64", 10.11.0.0/32]}',
      '{gateway: true, subnets: [10.0.0.0/29, "fd10::/125"]}',
      '{namespaceSelector: {}}',
      '{namespaceSelector: {matchLabels: {team: ""}, matchExpressions: [{key: a.b/c, operator: Exists}]}}',
    ],
    bad: [
      ['{vlan: 0}', 'spec.vlan'],
      ['{vlan: "10"}', 'spec.vlan'],
      ['{fgl: 16777216}', 'spec.fgl'],
      ['{vlan: 1, fgl: 2}', 'not both'],
      ['{vlam: 1}', 'unknown field'],
      ...['10.1/16', '010.0.0.0/8', '10.0.0.0/33', '10.0.0.0', 'fe80::%eth0/64'].map(
        (subnet): [string, string] => [`{subnets: ["${subnet}"]}`, 'give a subnet such as'],
      ),
      ['{subnets: [10.1.0.0/16, 10.0.0.0/8]}', 'overlap'],
      ['{subnets: ["fd10::/64", "FD10::1/64"]}', 'overlap'],
      ['{gateway: true}', 'needs a subnet'],
      ['{gateway: true, subnets: [10.0.0.0/24, 10.1.0.0/24]}', 'one subnet of each family'],
      ['{gateway: true, subnets: [10.0.0.0/30]}', '/29 or /125'],
      ['{gateway: true, subnets: ["fd10::/126"]}', '/29 or /125'],
      ['{gateway: true, subnets: [127.1.0.0/24]}', 'loopback'],
      ['{gateway: true, subnets: ["fe00::/8"]}', 'link-local'],
      ['{directory: partial}', 'spec.directory'],
      ['{directoryServers: []}', 'spec.directoryServers'],
      ['{directoryServers: [a, a]}', 'Duplicate'],
      ['{directoryServers: [A]}', 'spec.directoryServers[0]'],
      ['{namespaceSelector: {matchExpressions: [{key: a, operator: In}]}}', 'need values'],
      ['{namespaceSelector: {matchExpressions: [{key: a, operator: Exists, values: [b]}]}}', 'take none'],
      ['{namespaceSelector: {matchLabels: {team: "a b"}}}', 'matchLabels'],
    ],
  },
  InterfaceAddress: {
    good: [
      ...['02-00-00-00-00-C8', '0200.0000.00c8', '0A00000000c8'].map(withMac),
      entry('ips: [10.0.0.1, 169.254.0.1, 240.0.0.1, "FE80::1", "fd10::1.2.3.4"], confidence: 0'),
      ...['e', '.a', 'a.', '...', 'eth0.100'].map((port) => entry(`port: "${port}"`)),
      entry('parked: true, owner: {kind: Pod, namespace: n, name: p, uid: u, sandbox: s, interface: eth0}'),
      entry(`ips: ${many(32, (index) => `fd10:aaaa:bbbb:cccc:dddd:eeee:ffff:${1000 + index}`)}`),
    ],
    bad: [
      ['{label: plain, node: a}', 'spec.mac'],
      ...['01:00:5e:00:00:01', '00:00:00:00:00:00', '02:00:00:00:00', '02:00-00:00:00:01'].map(
        (mac): [string, string] => [withMac(mac), 'unicast MAC'],
      ),
      ...['10.0.0.1/24', '10.1', '010.0.0.1', 'fe80::1%eth0', '::ffff:10.0.0.1'].map(
        (ip): [string, string] => [entry(`ips: ["${ip}"]`), 'give an IP address'],
      ),
      ...['0.1.2.3', '127.0.0.1', '224.0.0.1', '255.255.255.255', '::', '::1', 'ff02::1'].map(
        (ip): [string, string] => [entry(`ips: ["${ip}"]`), 'give a unicast address'],
      ),
      [entry('ips: ["fd10::1", "FD10:0::1"]'), 'listed twice'],
      ...['.', '..', 'a/b', 'sixteen-letters-'].map((port): [string, string] => [
        entry(`port: "${port}"`),
        'spec.port',
      ]),
      [entry('confidence: 255'), 'spec.confidence'],
      [entry('owner: {kind: Pod, name: p, uid: u, sandbox: s, interface: eth0}'), 'a Pod owner needs'],
    ],
  },
  Appointment: {
    good: [
      `{${PORTS}, vlans: [{vlan: 10, label: blue, untagged: true, forwarders: [b, c]}, {vlan: 11, label: red}]}`,
      `{ports: [{nodeSelector: {matchLabels: {rack: a}}, interface: lan}], ${VLANS}}`,
      `{ports: [{node: a, interface: lan, access: false}], ${VLANS}, holdingTimeMilliseconds: 100, helloReduction: true}`,
      `{${PORTS}, ${VLANS}, rootChangeInhibitionSeconds: 0, shutdownRepeat: 3, mismatchAlertSeconds: 65535}`,
      `{${PORTS}, vlans: [{vlan: 1, label: a, untagged: true, forwarders: [a, b]}, {vlan: 2, label: b}]}`,
      `{${PORTS}, vlans: [${Array.from({ length: 4094 }, (_, n) => `{vlan: ${n + 1}, label: ${'l'.repeat(60)}${n}}`).join()}]}`,
    ],
    bad: [
      [`{ports: [], ${VLANS}}`, 'spec.ports'],
      [`{ports: [{interface: lan}], ${VLANS}}`, 'node or nodeSelector'],
      [`{ports: [{node: a, nodeSelector: {}, interface: lan}], ${VLANS}}`, 'node or nodeSelector'],
      [`{${PORTS}, vlans: [{vlan: 1, label: a}, {vlan: 1, label: b}]}`, 'Duplicate'],
      [`{${PORTS}, vlans: [{vlan: 1, label: a, forwarders: [a, a]}]}`, 'Duplicate'],
      [
        `{${PORTS}, vlans: [{vlan: 1, label: a, untagged: true}, {vlan: 2, label: b, untagged: true}]}`,
        'only one VLAN',
      ],
      [`{${PORTS}, vlans: [{vlan: 2, label: a}, {vlan: 3, label: b}, {vlan: 4, label: a}]}`, 'bridged twice'],
      [`{${PORTS}, vlans: [{vlan: 2, label: a, forwarders: [a]}, {vlan: 4, label: a}]}`, 'bridged twice'],
      [`{${PORTS}, vlans: [{vlan: 1, label: a}, {vlan: 2, label: b, untagged: true}]}`, 'always untagged'],
      [`{${PORTS}, ${VLANS}, holdingTimeMilliseconds: 99}`, 'holdingTimeMilliseconds'],
      [`{${PORTS}, ${VLANS}, rootChangeInhibitionSeconds: 31}`, 'rootChangeInhibitionSeconds'],
      [`{${PORTS}, ${VLANS}, shutdownRepeat: 0}`, 'shutdownRepeat'],
    ],
  },
  RBridge: {
    good: [
      '',
      '{nickname: 0xffbf, trees: {roots: [1, 2]}, vlanGroups: [{primary: 2, secondaries: [3]}]}',
      '{uplinks: [{name: "en*", helloIntervalSeconds: 5}, {name: b, holdingTimeSeconds: 4}]}',
      '{addresses: [{label: routed, ips: [10.99.0.2, "fd99::2"]}]}',
      `{uplinks: ${many(64, (index) => ({ name: `${'e'.repeat(60)}${index}` }))}}`,
    ],
    bad: [
      ['{nickname: 0xffc0}', 'spec.nickname'],
      ['{trees: {roots: [1, 1]}}', 'Duplicate'],
      ['{vlanGroups: [{primary: 2, secondaries: [2]}]}', 'cannot be a secondary'],
      ['{vlanGroups: [{primary: 2, secondaries: [3]}, {primary: 2, secondaries: [4]}]}', 'Duplicate'],
      ['{uplinks: [{name: a/b}]}', 'spec.uplinks[0].name'],
      ['{uplinks: [{name: a}, {name: a}]}', 'listed twice'],
      ['{uplinks: [{name: a, holdingTimeSeconds: 3}]}', 'must exceed'],
      ['{addresses: [{label: routed, ips: [10.99.0.2, 10.99.0.3]}]}', 'one address of each family'],
    ],
  },
};
