import { expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { BROADCAST, filler, hex } from '../datapath/frames.ts';
import { dataLabel, pod, sharedLab, wired } from './labs.ts';
import { answers, unreachable } from './pings.ts';
import { broadcast, BROADCASTS, expectExactBroadcasts, marked, newMark, probeOn } from './tracers.ts';

/** Both halves of red's FGL are 10 too. */
const IDS = { blue: { vlan: 10 }, green: { fgl: 10 }, red: { fgl: (10 << 12) | 10 }, grey: { vlan: 20 } };
const LABELS = Object.keys(IDS);

// A star around b. Each label has the same two addresses on a and c, and d has only blue and red.
let lab: Lab;
sharedLab(
  {
    nodes: ['a', 'b', 'c', 'd'],
    links: wired('ab', 'cb', 'db'),
    pods: [
      ...LABELS.flatMap((label) => [pod(label, 1, 'a'), pod(label, 2, 'c')]),
      pod('blue', 3, 'd'),
      pod('red', 4, 'd'),
    ],
  },
  Object.entries(IDS).map(([name, id]) => dataLabel(name, id)),
  (up) => (lab = up),
);

test('labels with the same subnet, addresses and MACs each work', async () => {
  expect(await unreachable(lab)).toEqual([]);
});

test('a broadcast stays in its label, though a VLAN and an FGL have the same number', () =>
  expectExactBroadcasts(lab));

test('an address that exists only in another label does not answer', async () => {
  const tries = ['green-1', 'red-1', 'grey-1'].flatMap((from) =>
    ['10.0.0.3', 'fd00::3'].map((address) => answers(lab, from, address)),
  );
  expect(await Promise.all(tries)).not.toContain(true);
});

test.each(LABELS)('frames that are not IP cross %s unchanged, and reach no other label', async (label) => {
  const mark = newMark();
  const probes = lab.spec.pods.map(({ name }) => ({ name, probe: probeOn(lab, name) }));
  const heard = () => probes.flatMap(({ name, probe }) => marked(probe, mark).map((frame) => [name, frame]));
  const frames = [0, 46, 1400].map((size) => hex('020000000002 020000000001 88b5', filler(size), mark));
  expect(await answers(lab, `${label}-1`, '10.0.0.2')).toBe(true);

  const sender = probeOn(lab, `${label}-1`);
  for (const frame of frames) sender.send(frame);
  await expect.poll(heard).toEqual(frames.map((frame) => [`${label}-2`, frame]));
});

test('a broadcast that is not IP crosses', async () => {
  const mark = newMark();
  const frame = hex(BROADCAST, '020000000001 88b5', mark);
  const receiver = probeOn(lab, 'green-2');
  probeOn(lab, 'green-1').send(frame);
  await expect.poll(() => marked(receiver, mark)).toEqual([frame]);
});

test('a flood keeps off a link with no interested node behind it', async () => {
  const [towardC, towardD] = [probeOn(lab, 'c', 'up0'), probeOn(lab, 'd', 'up0')];
  const marks = LABELS.map((label) => [label, newMark()] as const);
  const copies = (link: typeof towardC) =>
    Object.fromEntries(marks.map(([label, mark]) => [label, marked(link, mark).length / BROADCASTS]));
  for (const [label, mark] of marks) broadcast(lab, `${label}-1`, mark);

  await expect.poll(() => copies(towardC)).toEqual({ blue: 1, green: 1, red: 1, grey: 1 });
  await expect.poll(() => copies(towardD)).toEqual({ blue: 1, green: 0, red: 1, grey: 0 });
});

test('pruning follows a pod that moves', async () => {
  await lab.move('grey-2', 'd');
  const [towardC, receiver, mark] = [probeOn(lab, 'c', 'up0'), probeOn(lab, 'grey-2'), newMark()];
  const frames = broadcast(lab, 'grey-1', mark);
  await expect.poll(() => marked(receiver, mark)).toEqual(frames);
  expect(marked(towardC, mark)).toEqual([]);
});
