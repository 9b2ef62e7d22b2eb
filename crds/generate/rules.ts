// The schemas' refinements in CEL, and the rules for edits, which only an API server can apply. The server
// estimates a rule's cost from the bounds of its lists and strings, so each string that a rule reads has one.
import { NOT_ROUTABLE } from '../data-label.ts';
import type { Additions, OpenApi, Rule } from './openapi.ts';

const rules = (...list: Rule[]): OpenApi => ({ 'x-kubernetes-validations': list });
const rule = (cel: string, message: string, fieldPath?: string): Rule => ({
  rule: cel.replace(/\s+/g, ' '),
  message,
  ...(fieldPath !== undefined && { fieldPath }),
});
const SET: OpenApi = { 'x-kubernetes-list-type': 'set' };
const keyedBy = (key: string): OpenApi => ({
  'x-kubernetes-list-type': 'map',
  'x-kubernetes-list-map-keys': [key],
});

const LONGEST_IP = 45;
const overlap = (a: string, b: string): string =>
  `(cidr(${a}).containsCIDR(cidr(${b})) || cidr(${b}).containsCIDR(cidr(${a})))`;
/** A list with a bad item is left to that item's rule. */
const ifAll = (list: string, test: string, cel: string): string =>
  `!${list}.all(each, ${test}(each)) || (${cel})`;

const UNICAST_IP: OpenApi = {
  maxLength: LONGEST_IP,
  ...rules(
    rule('isIP(self)', 'give an IP address such as 10.10.0.200 or fd10::200, with no prefix length'),
    rule(
      `!isIP(self) || ((ip(self).isGlobalUnicast() || ip(self).isLinkLocalUnicast()) && !self.startsWith('0.'))`,
      'this cannot belong to a station: give a unicast address',
    ),
  ),
};

const selectorAt = (path: string): Additions => ({
  [`${path}.matchExpressions[]`]: rules(
    rule(
      `(self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)`,
      'In and NotIn need values, and Exists and DoesNotExist take none',
    ),
  ),
  [`${path}.matchExpressions[].operator`]: { maxLength: 'DoesNotExist'.length },
});

/** The operator has judged the label and given it no ID, so no pod is on it. */
const NEVER_ACCEPTED = '(has(oldSelf.status) && !has(oldSelf.status.vlan) && !has(oldSelf.status.fgl))';
const same = (field: string, was = field): string =>
  `self.${field}.orValue(-1) == oldSelf.${was}.orValue(-1)`;
const keeps = (subnets: string): string => `${subnets}.all(old, self.spec.subnets.exists(now,
  cidr(now).containsCIDR(cidr(old)) && (!self.spec.gateway || cidr(old).containsIP(cidr(now).masked().ip()))))`;

export const DATA_LABEL_RULES: Additions = {
  '': rules(
    rule(
      `${NEVER_ACCEPTED} || (${same('spec.?vlan')} && (${same('spec.?fgl')} ||
        (!has(oldSelf.spec.fgl) && ${same('spec.?fgl', '?status.?fgl')})))`,
      "a label's vlan or fgl cannot change: make another label, and move the pods to it",
      '.spec',
    ),
    rule(
      `${NEVER_ACCEPTED} || self.spec.gateway == oldSelf.spec.gateway`,
      'gateway cannot change: make another label, and move the pods to it',
      '.spec.gateway',
    ),
    rule(
      `${NEVER_ACCEPTED} || ${ifAll(
        'self.spec.subnets',
        'isCIDR',
        `oldSelf.spec.gateway && has(oldSelf.status) && has(oldSelf.status.subnets)
          ? ${keeps('oldSelf.status.subnets')} : ${keeps('oldSelf.spec.subnets')}`,
      )}`,
      "a subnet cannot be removed or shrunk, and a routed one must keep its first address: pods' addresses lie in it",
      '.spec.subnets',
    ),
    rule(
      `!has(oldSelf.status) || ${NEVER_ACCEPTED} || (${same('?status.?vlan')} && ${same('?status.?fgl')})`,
      'the ID in force cannot change',
      '.status',
    ),
  ),
  spec: {
    // The server tries the rules on a default before it has filled in the default's own defaults.
    default: { gateway: false, subnets: [] },
    ...rules(
      rule('!has(self.vlan) || !has(self.fgl)', 'give vlan or fgl, and not both', '.fgl'),
      rule(
        '!self.gateway || size(self.subnets) > 0',
        'a routed label needs a subnet: add subnets',
        '.gateway',
      ),
      rule(
        `!self.gateway || self.subnets.all(a, self.subnets.exists_one(b, a.contains(':') == b.contains(':')))`,
        'a routed label takes one subnet of each family',
        '.subnets',
      ),
      rule(
        `!self.gateway || self.subnets.all(a, !isCIDR(a) || cidr(a).prefixLength() <= (a.contains(':') ? 125 : 29))`,
        'a routed subnet must be a /29 or /125, or larger',
        '.subnets',
      ),
      rule(
        `!self.gateway || self.subnets.all(a, !isCIDR(a) ||
          !(${NOT_ROUTABLE.map((special) => overlap('a', `'${special}'`)).join(' || ')}))`,
        'a routed subnet cannot hold loopback, link-local, multicast or unspecified addresses',
        '.subnets',
      ),
    ),
  },
  'spec.subnets': rules(
    rule(
      ifAll('self', 'isCIDR', 'self.all(a, self.exists_one(b, cidr(a).containsCIDR(cidr(b))))'),
      'two of the subnets overlap: keep one of them',
    ),
  ),
  'spec.subnets[]': {
    maxLength: LONGEST_IP + '/128'.length,
    ...rules(rule('isCIDR(self)', 'give a subnet such as 10.10.0.0/24 or fd10::/64')),
  },
  'spec.directoryServers': SET,
  ...selectorAt('spec.namespaceSelector'),
};

export const INTERFACE_ADDRESS_RULES: Additions = {
  spec: rules(
    rule(
      '!has(oldSelf.owner) || self.label == oldSelf.label',
      'a claim is named after its label, which cannot change',
      '.label',
    ),
  ),
  'spec.mac': {
    maxLength: 17,
    ...rules(
      rule(
        `self.matches('^(?i)[0-9a-f][02468ace]((:[0-9a-f]{2}){5}|(-[0-9a-f]{2}){5}|[0-9a-f]{10}|[0-9a-f]{2}([.][0-9a-f]{4}){2})$')
          && !self.matches('^[0:.-]*$')`,
        'give a unicast MAC address such as 02:00:00:00:00:01',
      ),
    ),
  },
  'spec.ips': rules(
    rule(
      ifAll('self', 'isIP', 'self.all(a, self.exists_one(b, ip(a) == ip(b)))'),
      'an address is listed twice',
    ),
  ),
  'spec.ips[]': UNICAST_IP,
  'spec.owner': rules(
    rule(
      `self.kind == 'Node' || (has(self.__namespace__) && has(self.uid) && has(self.sandbox) && has(self.interface))`,
      'a Pod owner needs namespace, uid, sandbox and interface',
    ),
  ),
};

export const APPOINTMENT_RULES: Additions = {
  'spec.ports[]': rules(
    rule('has(self.node) != has(self.nodeSelector)', 'give node or nodeSelector, and not both'),
  ),
  ...selectorAt('spec.ports[].nodeSelector'),
  'spec.vlans': {
    ...keyedBy('vlan'),
    ...rules(
      rule('size(self.filter(each, each.untagged)) <= 1', 'only one VLAN can be untagged'),
      rule(
        '!self.exists(each, each.vlan == 1) || self.all(each, each.vlan == 1 || !each.untagged)',
        'VLAN 1 is always untagged, so it cannot go with another untagged VLAN: remove one',
      ),
      // Comparing 4,094 labels in pairs costs too much. Adding to a set-typed list drops repeats in one pass,
      // and `forwarders` is such a list. The slash keeps a label apart from a node of the same name.
      rule(
        `size(self) == 0 ||
          size(self[0].forwarders + self.map(each, '/' + each.label)) == size(self[0].forwarders) + size(self)`,
        'a label is bridged twice: give each VLAN its own label',
      ),
    ),
  },
  'spec.vlans[].forwarders': SET,
};

/** Whether two VLAN groups share a secondary costs too much to ask here: the node's agent reports it. */
export const RBRIDGE_RULES: Additions = {
  spec: { default: {} },
  'spec.trees.roots': SET,
  'spec.trees.useRoots': SET,
  'spec.vlanGroups': keyedBy('primary'),
  'spec.vlanGroups[]': rules(
    rule('!(self.primary in self.secondaries)', 'the primary cannot be a secondary too', '.secondaries'),
  ),
  'spec.vlanGroups[].secondaries': SET,
  // Not a keyed list, whose order a merge may change: the first entry that matches applies.
  'spec.uplinks': rules(
    rule('self.all(a, self.exists_one(b, a.name == b.name))', 'an uplink is listed twice'),
  ),
  'spec.uplinks[]': rules(
    rule(
      '!has(self.holdingTimeSeconds) || self.holdingTimeSeconds > self.helloIntervalSeconds',
      'holdingTimeSeconds must exceed helloIntervalSeconds',
      '.holdingTimeSeconds',
    ),
  ),
  'spec.uplinks[].name': { maxLength: 64 },
  'spec.uplinks[].vlans': SET,
  'spec.addresses': keyedBy('label'),
  'spec.addresses[].ips': rules(
    rule(
      `size(self) < 2 || self[0].contains(':') != self[1].contains(':')`,
      'a node has one address of each family in a label',
    ),
  ),
  'spec.addresses[].ips[]': UNICAST_IP,
};
