import { ipv4Number, ipv6Groups } from '../../dataplane/wire/ip-address.ts';
import { quote } from '../fields.ts';
import type { Label } from '../resources.ts';
import type { Declaration, EntryDeclaration } from './declarations.ts';
import type { Problem } from './problem.ts';
import type { Steps } from './steps.ts';

const LINK_LOCAL = 'fe80::/10';

/** Checks that entries fit their labels. A file that did is not checked again until those labels change. */
export class Membership {
  /** For each file that passed, the labels that it uses and what their subnets were. */
  private readonly passed = new WeakMap<readonly Declaration[], readonly (readonly [string, string])[]>();

  *check(
    files: readonly (readonly Declaration[])[],
    labels: ReadonlyMap<string, Label>,
    problems: Problem[],
  ): Steps<void> {
    const ranges = new Map([...labels].map(([name, { subnets }]) => [name, new Range(subnets)]));
    for (const [index, file] of files.entries()) {
      if (index % 256 === 0) yield;
      if (this.passed.get(file)?.every(([label, text]) => ranges.get(label)?.text === text)) continue;
      const before = problems.length;
      const used = new Map<string, string>();
      for (const entry of file) {
        if (entry.kind !== 'InterfaceAddress') continue;
        const range = ranges.get(entry.spec.label);
        if (range) used.set(entry.spec.label, range.text);
        problems.push(...misfits(entry, range));
        yield;
      }
      if (problems.length === before) this.passed.set(file, [...used]);
    }
  }
}

function misfits({ file, positions, spec }: EntryDeclaration, range: Range | undefined): Problem[] {
  const at = (index: number, field: string, message: string): Problem => {
    return { file, line: positions[2 * index], column: positions[2 * index + 1], field, message };
  };
  if (!range) {
    return [at(0, 'spec.label', `no DataLabel is named ${quote(spec.label)}: define it, or name another`)];
  }
  return spec.ips.flatMap((ip, index) => {
    if (range.holds(ip)) return [];
    const message = `${ip} is outside the subnets of label "${spec.label}" (${range.text}): correct it, or add a subnet`;
    return [at(1 + index, `spec.ips[${index}]`, message)];
  });
}

/** The addresses that a label admits. */
class Range {
  readonly text: string;
  private prefixes: { groups: number[]; length: number }[] | undefined;

  constructor(private readonly subnets: readonly string[]) {
    this.text = subnets.join(', ');
  }

  holds(ip: string): boolean {
    if (this.subnets.length === 0) return true;
    this.prefixes ??= [...this.subnets, LINK_LOCAL].map((subnet) => {
      const [network = '', length] = subnet.split('/');
      return { groups: groupsOf(network), length: Number(length) };
    });
    const address = groupsOf(ip);
    return this.prefixes.some(
      ({ groups, length }) =>
        groups.length === address.length &&
        groups.every((group, index) => {
          const hostBits = Math.min(16, Math.max(0, 16 * (index + 1) - length));
          return (group ^ (address[index] ?? 0)) >> hostBits === 0;
        }),
    );
  }
}

/** Sixteen bits to a group, in either family. */
function groupsOf(ip: string): number[] {
  if (ip.includes(':')) return ipv6Groups(ip);
  const address = ipv4Number(ip);
  return [address >>> 16, address & 0xffff];
}
