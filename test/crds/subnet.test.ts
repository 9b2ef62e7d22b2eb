import { expect, test } from 'vitest';
import { whyNotAssignable } from '../../crds/gateway.ts';
import { Subnet } from '../../crds/subnet.ts';
import { Pool } from '../../dataplane/cni/kubernetes/pool.ts';

test.each([
  ['10.0.0.8/29', true, ['10.0.0.8', '10.0.0.9', '10.0.0.15']],
  ['10.0.0.8/29', false, ['10.0.0.8', '10.0.0.15']],
  ['10.0.0.8/31', false, []],
  ['10.0.0.8/32', false, []],
  ['fd00::8/125', true, ['fd00::8', 'fd00::9']],
  ['fd00::8/126', false, ['fd00::8']],
  ['fd00::8/127', false, []],
])('%s, routed %s, withholds %j from the count, the pool and the checks', (text, gateway, withheld) => {
  const subnet = new Subnet(text);
  const all = Array.from({ length: Number(subnet.size) }, (_, offset) => subnet.at(BigInt(offset)));
  const pool = new Pool('blue', { subnets: [text], gateway });
  expect(all.filter((ip) => !pool.has(ip))).toEqual(withheld);
  expect(Number(subnet.capacity(gateway))).toBe(all.length - withheld.length);
  if (gateway) expect(all.filter((ip) => whyNotAssignable([text], ip))).toEqual(withheld);
});

test('a subnet holds no address beside it or of the other family', () => {
  const outside = ['10.0.0.7', '10.0.0.16', '::a00:9', '::ffff:10.0.0.9'];
  expect(outside.filter((ip) => new Subnet('10.0.0.8/29').holds(ip))).toEqual([]);
  expect(new Subnet('fd00::/64').holds('fd00::10.0.0.9')).toBe(true);
});
