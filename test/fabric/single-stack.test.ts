import { describe, expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { hex } from '../datapath/frames.ts';
import { ALL_NODES, routerAdvertisement } from '../datapath/resolution-frames.ts';
import { namespaceOf, sharedLab } from './labs.ts';
import { answers } from './pings.ts';
import { at, FAMILIES, routedLabel } from './routed-lab.ts';
import { probeOn } from './tracers.ts';

describe.each(FAMILIES)('routed labels with IPv%i alone', (family) => {
  const cidr = (label: 'default' | 'red', host: number): string =>
    `${at(label, host, family)}/${family === 4 ? 24 : 64}`;
  let lab: Lab;
  sharedLab(
    {
      nodes: ['a', 'b'],
      links: [['a', 'b']],
      pods: [
        { name: 'web', node: 'a', label: 'red', ips: [cidr('red', 10)] },
        { name: 'dns', node: 'b', label: 'default', ips: [cidr('default', 11)] },
      ],
    },
    [
      routedLabel('default', { subnets: [cidr('default', 0)] }),
      routedLabel('red', { subnets: [cidr('red', 0)], sourceCheck: false }),
    ],
    (up) => (lab = up),
  );

  test('join pods, gateways and nodes, on addresses that the lab chose', async () => {
    expect(await answers(lab, 'web', at('red', 1, family))).toBe(true);
    expect(await answers(lab, 'web', at('default', 11, family))).toBe(true);
    expect(await answers(lab, 'b', at('red', 10, family))).toBe(true);
  });

  test('leave the host deaf to a pod’s Router Advertisement', async () => {
    const host = namespaceOf(lab, 'a');
    const probe = probeOn(lab, 'a', /trg\w+/.exec(host.ip(`route get ${at('red', 10, family)}`))?.[0]);
    const frame = hex(ALL_NODES, '020000000001', routerAdvertisement('fe80::1'));
    probeOn(lab, 'web').send(frame);
    await expect.poll(() => probe.received()).toContain(frame);
    expect(host.run('nstat', '-as', 'Icmp6InRouterAdvertisements')).not.toContain('Advertisements');
    expect(host.ip('-6 route show default')).toBe('');
  });
});
