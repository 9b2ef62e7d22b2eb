import { expect, test } from 'vitest';
import { problemsOf } from '../../dataplane/rbridge/problems.ts';
import { pickNickname } from '../../dataplane/rbridge/topology/nicknames.ts';
import { reaches } from './simulation/data-plane.ts';
import { Network } from './simulation/network.ts';

/** Two RBridges that have each lived alone, and then meet. */
function meet([configA, memoryA], [configB, memoryB]) {
  const network = new Network();
  const [a, b] = [
    network.add('a', configA, { nickname: memoryA }),
    network.add('b', configB, { nickname: memoryB }),
  ];
  network.settle();
  expect([a.nickname, b.nickname]).toEqual([7, 7]);
  const link = network.link([a, b]);
  network.settle();
  expect(reaches(a, b) && reaches(b, a)).toBe(true);
  return {
    network,
    a,
    b,
    link,
    holders: [a, b].filter(({ nickname }) => nickname === 7).map(({ name }) => name),
  };
}

test('in a collision the higher System ID keeps the nickname, and the loser names the winner', () => {
  const { a, holders } = meet([{}, 7], [{}, 7]);
  expect(holders).toEqual(['b']);
  expect(a.events).toContainEqual({ kind: 'nickname', nickname: a.nickname, lostTo: 'b' });
});

test('a higher priority beats a higher System ID', () => {
  expect(meet([{ nicknamePriority: 0x41 }, 7], [{}, 7]).holders).toEqual(['a']);
});

test('a configured nickname beats any that is not', () => {
  expect(meet([{ nickname: 7, nicknamePriority: 0 }], [{ nicknamePriority: 0x7f }, 7]).holders).toEqual([
    'a',
  ]);
});

test('a configured nickname that is lost is reported, and taken back once its holder is unreachable', () => {
  const { network, a, link } = meet([{ nickname: 7 }], [{ nickname: 7 }]);
  expect(problemsOf(a.rbridge)).toEqual([expect.stringContaining('nickname 0x0007 is held by b')]);
  network.setCarrier(link, false);
  network.settle();
  expect([a.nickname, problemsOf(a.rbridge)]).toEqual([7, []]);
});

test('an RBridge that returns with an old nickname does not take it from its present holder', () => {
  const network = new Network();
  const a = network.add('a', {}, { nickname: 7 });
  network.settle();
  const b = network.add('b', {}, { nickname: 7 });
  network.link([a, b]);
  network.run(3000, () => expect(a.nickname).toBe(7), 1);
  expect([undefined, 7]).not.toContain(b.nickname);
});

test('no nickname is picked, and no forwarding state offered, before the database is in', () => {
  const network = new Network();
  const b = network.add('b', {}, { number: 2 });
  network.settle();
  const a = network.add('a', {}, { number: 1 });
  const link = network.link([a, b]);
  link.passes = (_from, _to, bytes) => bytes[18] !== 18;
  network.run(3000);
  expect([a.nickname, a.rbridge.forwarding]).toEqual([undefined, undefined]);
  link.passes = () => true;
  network.run(10_000);
  expect(a.nextHopsTo(b)).toEqual(['b']);
});

test('a pick avoids every claim, then only reachable claims, and fails when all are held', () => {
  const claiming = (nicknames) => [{ nicknames: nicknames.map((nickname) => ({ nickname })) }];
  const all = Array.from({ length: 0xffbf }, (_, index) => index + 1);
  const held = (nicknames) => new Map(nicknames.map((nickname) => [nickname, {}]));
  expect(pickNickname(claiming([1, 2, 4]), held([]), () => 0)).toBe(3);
  expect(pickNickname(claiming([5]), held([]), () => 1 - 1e-9)).toBe(0xffbf);
  expect(pickNickname(claiming(all), held(all.filter((n) => n !== 900)), () => 0.5)).toBe(900);
  expect(pickNickname(claiming(all), held(all), () => 0.5)).toBeUndefined();
});

test('addresses are forgotten behind an RBridge that leaves a label or the campus, and no others', () => {
  const network = new Network();
  const [a, b, c] = ['a', 'b', 'c'].map((name) => network.add(name, {}, { labels: [10, 20] }));
  const [, bc] = network.chain([a, b, c]);
  network.settle();
  const stale = () =>
    [b, c].flatMap((node) => [10, 20].map((label) => a.forgotten.some((is) => is(node.nickname, label))));
  expect(stale()).toEqual([false, false, false, false]);
  b.setLabels([10]);
  network.settle();
  expect(stale()).toEqual([false, true, false, false]);
  network.setCarrier(bc, false);
  network.settle();
  expect(stale()).toEqual([false, true, true, true]);
});
