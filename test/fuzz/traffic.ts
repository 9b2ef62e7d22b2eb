// A small fabric, and the control traffic that it makes. It is the same every time.
import { only } from '../../dataplane/wire/flush/blocks.ts';
import { entry, join, LABEL, mac, station } from '../rbridge/simulation/directory.ts';
import { Network } from '../rbridge/simulation/network.ts';

export const KEY = { id: 0x0102, secret: Buffer.alloc(32, 'fuzz') };

export interface Arrival {
  /** Which of the middle node's links it came by. */
  readonly link: number;
  readonly bytes: Buffer;
}

/** Two neighbours on a LAN and one on a cable, around the node `middle`. All are in one label. */
export function startFabric(keyed: boolean) {
  const network = new Network();
  const nodes = network.addAll('abcd', keyed ? { keys: { signing: KEY, accepted: [KEY] } } : {});
  const [a, middle, c, d] = nodes;
  const links = [network.link([a, middle, c]), network.link([middle, d], { pointToPoint: true })];
  const arrivals: Arrival[] = [];
  for (const [link, { captures }] of links.entries())
    captures.push((from: unknown, bytes: Buffer) => from === middle || arrivals.push({ link, bytes }));
  for (const [index, node] of nodes.entries())
    join(node, { stations: [station(index + 1)], entries: index < 2 ? [entry(9, 'd')] : undefined });
  network.settle();
  for (const to of [undefined, middle.nickname]) {
    const macs = to ? [only(mac(1)), { first: mac(4), last: mac(99) }] : 'all';
    a.drive(({ overlay }) => overlay.flush.send({ labels: [only(LABEL)], macs, to }));
  }
  network.run(100);
  return { network, middle, links, arrivals: [...arrivals] };
}

/** Hellos would otherwise crowd out the rest. Frames of one kind and length are taken for alike. */
export function variety(arrivals: readonly Arrival[]): Arrival[] {
  const likeness = ({ link, bytes }: Arrival) => [link, bytes.length, bytes[18], bytes[42]].join();
  return [...new Map(arrivals.map((arrival) => [likeness(arrival), arrival])).values()];
}
