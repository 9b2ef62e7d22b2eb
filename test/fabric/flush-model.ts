// Random `trill flush` commands, and what RFC 8383 §2.2 says that each removes.
export const NICKNAMES = { a: 0x0a0a, b: 0x0b0b, c: 0x0c0c };

export const LABELS = [
  { name: 'v10', kind: 'vlan', id: 10 },
  { name: 'v11', kind: 'vlan', id: 11, absent: 'b' },
  { name: 'v4094', kind: 'vlan', id: 4094 },
  { name: 'f10', kind: 'fgl', id: 10 },
  { name: 'last', kind: 'fgl', id: 0xff_ffff, absent: 'a' },
];

/** Ascending, with neighbours on both sides of a carry. */
export const MACS = [
  '00:00:00:00:00:01',
  '02:00:00:00:01:fe',
  '02:00:00:00:01:ff',
  '02:00:00:00:02:00',
  '02:00:ff:ff:ff:ff',
  '02:01:00:00:00:00',
  '7e:ff:ff:ff:ff:ff',
  '80:00:00:00:00:00',
  'fe:ff:ff:ff:ff:fe',
];

/** Where blocks may start and end. The pods' own MACs are among them. */
const BOUNDS = {
  vlan: [1, 9, 10, 11, 12, 4093, 4094],
  fgl: [0, 9, 10, 11, 4094, 0xff_fffe, 0xff_ffff],
  macs: ['00:00:00:00:00:00', '02:00:00:00:00:01', '02:00:00:00:00:03', ...MACS, 'ff:ff:ff:ff:ff:ff'],
};

export function randomOrder(random) {
  const nodes = Object.keys(NICKNAMES);
  const sometimes = (chance: number, make) => (random() < chance ? make() : undefined);
  const blocks = (bounds) =>
    Array.from({ length: 1 + random.below(3) }, () => {
      const [one, other] = [random.pick(bounds), random.pick(bounds)];
      return one < other ? [one, other] : [other, one];
    });
  const singles = () => random.sample(BOUNDS.macs, 5).map((mac) => [mac, mac]);
  const kinds = random.pick([['vlan'], ['fgl'], ['vlan', 'fgl'], []]);
  return {
    from: random.pick(nodes),
    to: sometimes(0.4, () => random.pick(nodes)),
    nicknames: sometimes(0.7, () => random.sample(nodes, 1 + random.below(3))),
    allLabels: kinds.length === 0,
    ...Object.fromEntries(kinds.map((kind) => [kind, blocks(BOUNDS[kind])])),
    macs: sometimes(0.7, () => (random() < 0.5 ? singles() : blocks(BOUNDS.macs))),
  };
}

export function argumentsOf({ to, nicknames, allLabels, vlan, fgl, macs }): string[] {
  const ranges = (blocks) => blocks?.map((block) => [...new Set(block)].join('-')).join();
  const byNameOrNumber = nicknames?.map((node, at) => (at % 2 ? NICKNAMES[node] : node)).join();
  const options = { to, nickname: byNameOrNumber, vlan: ranges(vlan), fgl: ranges(fgl), mac: ranges(macs) };
  const given = Object.entries(options).flatMap(([name, value]) => (value ? [`--${name}`, value] : []));
  return allLabels ? ['--all-labels', ...given] : given;
}

/** Whether the node `holder` forgets a station that is behind `node`. */
export function forgets(order, { kind, id, mac, node }, holder: string): boolean {
  const within = (blocks, value) => blocks.some(([first, last]) => first <= value && value <= last);
  return (
    holder !== node &&
    holder === (order.to ?? holder) &&
    (order.nicknames ?? [order.from]).includes(node) &&
    (order.allLabels || within(order[kind] ?? [], id)) &&
    (!order.macs || within(order.macs, mac))
  );
}
