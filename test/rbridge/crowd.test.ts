// A LAN whose members are short of CPU time, and so read each frame seconds after it came.
import { expect, test } from 'vitest';
import { encodePdu } from '../../dataplane/wire/encode-pdu.ts';
import { inject } from './simulation/forge.ts';
import { Network } from './simulation/network.ts';

const MEMBERS = 30;

function lagBy(network, lag) {
  const deliver = network.deliver.bind(network);
  network.deliver = (to, bytes) => network.at(network.now + lag(), () => deliver(to, bytes));
}

test('members that start one after another send few Hellos while they listen', () => {
  const network = new Network();
  lagBy(network, () => 500);
  const link = network.link([]);
  const sent = network.capture(link);
  for (let n = 0; n < MEMBERS; n++) {
    network.add(`n${n}`).plug(link);
    network.run(150);
  }
  network.settle();
  expect(network.nodes.map(({ forwarding }) => forwarding.routes.size)).toEqual(
    Array(MEMBERS).fill(MEMBERS - 1),
  );
  expect(sent.filter(({ pdu }) => pdu.kind === 'lan-hello').length / MEMBERS).toBeLessThan(20);
});

function afterEmptyCsnp(prepare) {
  const network = new Network();
  const nodes = Array.from({ length: MEMBERS }, (_, n) => network.add(`n${n}`));
  const link = network.link(nodes);
  network.settle();
  lagBy(network, () => 1000);
  prepare(nodes);
  const sent = network.capture(link);
  const drb = nodes.at(-1);
  const range = { start: `${nodes[0].id}-00`, end: `${nodes[0].id}-ff` };
  const csnp = encodePdu({ kind: 'csnp', level: 1, source: drb.id, ...range, entries: [], tlvs: [] });
  for (const node of nodes.slice(0, -1)) inject(link, drb, node, csnp);
  network.run(5000);
  return sent.filter(({ pdu }) => pdu.kind === 'lsp' && pdu.id === range.start).map(({ from }) => from.name);
}

test('an LSP that the DRB lacks is sent by its originator alone', () => {
  expect(afterEmptyCsnp(() => undefined)).toEqual(['n0']);
});

test("the others send it if the originator's agent does not", () => {
  expect(afterEmptyCsnp(([originator]) => originator.kill()).length).toBeGreaterThan(0);
});
