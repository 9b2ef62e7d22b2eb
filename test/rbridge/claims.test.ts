import { expect, test } from 'vitest';
import { Claims } from '../../dataplane/rbridge/directory/claims.ts';
import { seeded } from '../../lab/simulation/random.ts';

const MACS = [1, 2, 3, 4, 5, 6].map((n) => `02:00:00:00:00:0${n}`);
const IPS = ['10.0.0.1', '10.0.0.2', '200.0.0.3', 'fd00::1', 'fd00::2'];

/** The highest confidence holds, and no two claims here have the same. */
function plainly(said) {
  const claims = [...said.values()]
    .filter(({ claimant }) => claimant.nickname)
    .flatMap(({ claimant, entries }) => entries.map((entry) => ({ ...entry, nickname: claimant.nickname })))
    .sort((a, b) => a.confidence - b.confidence);
  return new Map(
    claims.flatMap(({ mac, ips, nickname, confidence }) => [
      [mac, [nickname, confidence]],
      ...ips.map((ip) => [ip, [mac, confidence]]),
    ]),
  );
}

test.each([1, 2, 3])('seed %i: whoever follows the reported changes holds the strongest claims', (seed) => {
  const random = seeded(seed);
  const claims = new Claims('0200.0000.0001', () => 10);
  const claimants = [1, 2, 3].map((n) => ({ system: `0200.0000.000${n}`, nickname: n, pushPriority: 0 }));
  const [said, copy] = [new Map(), new Map()];
  const follow = () => {
    const { macs, ips } = claims.resolve();
    for (const mac of macs) {
      const placed = claims.stations.get(mac);
      if (placed) copy.set(mac, [placed.nickname, placed.claim.confidence]);
      else copy.delete(mac);
    }
    for (const [ip, before] of ips) {
      expect(before).toBe(copy.get(ip)?.[0]);
      const bound = claims.bindings.get(ip);
      if (bound) copy.set(ip, [bound.mac, bound.confidence]);
      else copy.delete(ip);
    }
  };
  const say = (at, fragment, count) => {
    const entries = random.sample(MACS, count).map((mac, place) => ({
      mac,
      ips: random.sample(IPS, random.below(3)),
      nickname: 0,
      confidence: 40 * random.below(6) + 12 * at + 4 * fragment + place,
      directory: false,
    }));
    said.set(`${at} ${fragment}`, { claimant: claimants[at], entries });
    claims.replace(claimants[at], `fragment ${fragment}`, entries);
  };

  for (let step = 0; step < 600; step++) {
    const at = random.below(3);
    if (random() < 0.8) say(at, random.below(3), random.below(4));
    else claims.reconsider(Object.assign(claimants[at], { nickname: random.pick([undefined, at + 1]) }));
    if (random() < 0.5) continue;
    follow();
    expect(copy).toEqual(plainly(said));
    expect(new Set([...claims.stations.keys(), ...claims.bindings.keys()])).toEqual(new Set(copy.keys()));
    expect(claims.stations.size + claims.bindings.size).toBe(copy.size);
  }

  for (const at of [0, 1, 2]) for (const fragment of [0, 1, 2]) say(at, fragment, 0);
  follow();
  const rows = [claims.rows.rows, claims.byMac.addresses, claims.byIp.addresses, claims.byIp.links];
  expect([copy, claims.conflicts, ...rows].map(({ size }) => size)).toEqual([0, 0, 0, 0, 0, 0]);
});
