import { describe, expect, test } from 'vitest';
import { problemsOf } from '../../dataplane/rbridge/problems.ts';
import { inject, lsp } from './simulation/forge.ts';
import { Network } from './simulation/network.ts';

const KEY = { id: 1, secret: Buffer.from('a secret of some length') };
const KEYED = { keys: { signing: KEY, accepted: [KEY] } };

describe.each([false, true])('replayed Hellos (point-to-point: %s)', (pointToPoint) => {
  function recorded() {
    const network = new Network();
    const [a, b] = network.addAll('ab', KEYED);
    const link = network.link([a, b], { pointToPoint });
    const sent = network.capture(link);
    network.settle();
    const hellos = sent
      .filter(({ from, pdu }) => from === a && pdu?.kind.endsWith('hello'))
      .map(({ bytes }) => bytes);
    const replay = (change = () => {}) => {
      b.events.length = 0;
      for (const bytes of hellos.map((each) => Buffer.from(each))) {
        change(bytes);
        b.receive(link, bytes);
      }
      return b.events.filter(({ kind }) => kind === 'adjacency');
    };
    return { network, link, a, b, hellos, replay };
  }

  test('change no adjacency, under the same MAC or another, and are counted', () => {
    const { b, hellos, replay } = recorded();
    expect([...replay(), ...replay((bytes) => (bytes[11] ^= 0x80))]).toEqual([]);
    expect(b.rbridge.refusals.counts.get('hello-replayed')).toBe(2 * hellos.length);
  });

  test('bring back neither a dead neighbour nor its earlier run', () => {
    const { network, link, a, b, replay } = recorded();
    a.start(a.nickname);
    network.settle();
    expect(b.states(link)).toEqual(['report']);
    a.stop();
    link.passes = () => false;
    network.run(100_000);
    expect([replay(), b.states(link)]).toEqual([[], []]);
  });

  test('are told from those of a neighbour whose time of day was set back', () => {
    const { network, link, a, b } = recorded();
    a.epoch -= 3_600_000;
    a.start(a.nickname);
    network.run(30_000);
    expect([a.nextHopsTo(b), b.nextHopsTo(a), b.states(link)]).toEqual([['b'], ['a'], ['report']]);
  });
});

test('a full database refuses new LSPs, follows the RBridges that it has, and recovers', () => {
  const network = new Network();
  const [a, b, c] = network.addAll('abc');
  const [first, second] = network.chain([a, b, c]);
  network.settle();
  // 8 KiB each, as a jumbo link would carry, so that few are needed. The other links are too small for them.
  const bulk = Array.from({ length: 32 }, () => ({ kind: 'unknown', type: 200, value: Buffer.alloc(254) }));
  const idOf = (index) => `0900.0000.${index.toString(16).padStart(4, '0')}.00-01`;
  for (let index = 0; index < 4000; index++) inject(first, a, b, lsp(idOf(index), 1, bulk, { lifetime: 60 }));

  expect(b.rbridge.flooding.database.size).toBeLessThanOrEqual(28 * 2 ** 20);
  expect([b.lsp(idOf(0))?.sequence, b.lsp(idOf(3999))]).toEqual([1, undefined]);
  expect(b.rbridge.refusals.counts.get('lsp-database-full')).toBeGreaterThan(400);
  expect(problemsOf(b.rbridge)).toEqual([expect.stringContaining('is full')]);
  network.setCarrier(second, false);
  network.link([a, c]);
  network.run(2000);
  expect(b.nextHopsTo(c)).toEqual(['a']);

  network.run(62_000);
  inject(first, a, b, lsp(idOf(3999), 1, bulk));
  expect([b.lsp(idOf(3999))?.sequence, problemsOf(b.rbridge)]).toEqual([1, []]);
});
