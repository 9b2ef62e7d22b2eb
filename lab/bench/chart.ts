// The ratios of a run, each as a bar beside its target, in one self-contained SVG.
import type { Plot, Target } from './benchmark.ts';

const [WIDTH, LABELS, FIGURES, TOP, ROW, BAR] = [880, 330, 130, 64, 26, 14];
const COLOURS = { met: '#2a7f62', missed: '#c2452d', ink: '#1f2328', faint: '#59636e', grid: '#d1d9e0' };
const TICK = 0.5;

export function drawChart(targets: readonly Target[], machine: string): string {
  const rows = targets.flatMap(({ plot, met }) => (plot ? [{ ...plot, met }] : []));
  const ticks = Math.ceil(Math.max(1, ...rows.flatMap((row) => [row.quartiles[1], row.limit])) / TICK);
  const x = (ratio: number): number =>
    Math.round(LABELS + (ratio / (ticks * TICK)) * (WIDTH - LABELS - FIGURES));
  const bottom = TOP + rows.length * ROW;
  const grid = Array.from({ length: ticks + 1 }, (_, tick) => tick * TICK).flatMap((ratio) => [
    `<path d="M${x(ratio)} ${TOP}V${bottom}" stroke="${ratio === 1 ? COLOURS.faint : COLOURS.grid}"/>`,
    text(x(ratio), bottom + 16, `${ratio} ×`, 'middle', COLOURS.faint),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 50}" font-family="sans-serif" font-size="12">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    '<text x="12" y="24" font-size="15" font-weight="bold">trill-cni as a multiple of each peer</text>',
    text(
      12,
      44,
      'Bars are medians, thin lines span the quartiles, and triangles mark the targets.',
      'start',
      COLOURS.faint,
    ),
    ...grid,
    ...rows.flatMap((row, at) => drawRow(row, TOP + (at + 0.5) * ROW, x)),
    text(12, bottom + 40, `Virtual links. ${machine}`, 'start', COLOURS.faint),
    '</svg>\n',
  ].join('\n');
}

function drawRow(row: Plot & { met: boolean }, y: number, x: (ratio: number) => number): string[] {
  const { what, peer, ratio, quartiles, limit, isCeiling, met } = row;
  const colour = met ? COLOURS.met : COLOURS.missed;
  return [
    text(LABELS - 8, y + 4, `${what} / ${peer}`, 'end', COLOURS.ink),
    `<rect x="${x(0)}" y="${y - BAR / 2}" width="${x(ratio) - x(0)}" height="${BAR}" fill="${colour}" opacity="0.75"/>`,
    `<path d="M${x(quartiles[0])} ${y}H${x(quartiles[1])}" stroke="${COLOURS.ink}"/>`,
    `<path d="M${x(limit)} ${y - 3}l-4 -8h8z" fill="${COLOURS.ink}"/>`,
    text(
      WIDTH - FIGURES + 12,
      y + 4,
      `${ratio.toFixed(3)}, ${met ? '' : 'not '}${isCeiling ? '≤' : '≥'} ${limit}`,
      'start',
      colour,
    ),
  ];
}

function text(x: number, y: number, words: string, anchor: string, colour: string): string {
  const escaped = words.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}" text-anchor="${anchor}" fill="${colour}">${escaped}</text>`;
}
