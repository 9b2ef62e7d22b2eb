import { expect, test } from 'vitest';
import { Clock, Timer } from '../../dataplane/rbridge/clock.ts';
import { seeded } from '../../lab/simulation/random.ts';
import { Network, RESILIENT } from './simulation/network.ts';

test('a timer that was stopped wakes nobody', () => {
  const clock = new Clock(0, seeded(1));
  const [early, late] = [new Timer(clock, () => undefined), new Timer(clock, () => undefined)];
  early.start(10);
  late.start(20);
  early.stop();
  expect(clock.nextDeadline).toBe(20);
});

test('a long timer expires at its very time', () => {
  const clock = new Clock(7, seeded(1));
  const times = [];
  new Timer(clock, () => times.push(clock.now)).start(9000);
  while (clock.nextDeadline < Infinity) clock.advance(clock.nextDeadline);
  expect(times).toEqual([9007]);
});

test.each([1000, 1001, 3000, 900_000])('jitter takes at most a quarter off %i ms, and varies', (interval) => {
  const clock = new Clock(1234.5, seeded(1));
  const delays = Array.from({ length: 500 }, () => clock.jitter(interval));
  expect(delays.filter((delay) => delay < 0.75 * interval || delay > interval)).toEqual([]);
  expect(new Set(delays).size).toBeGreaterThan(4);
});

test("at rest, nearly all of an RBridge's timers share the wake-ups of BFD Echo", () => {
  const network = new Network(1, RESILIENT);
  const [hub, ...others] = network.addAll('abcde');
  for (const other of others) network.link([hub, other]);
  network.settle();
  network.run(30_000);
  const wakes = new Set();
  const drive = hub.drive.bind(hub);
  hub.drive = (input) => {
    if (!input) wakes.add(network.now.toFixed(3));
    drive(input);
  };
  network.run(30_000);
  expect(wakes.size).toBeGreaterThanOrEqual(600);
  expect(wakes.size).toBeLessThan(615);
});
