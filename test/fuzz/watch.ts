// An API server's watch stream, in chunks that end anywhere. The first byte of an input is their size.
import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { Collection } from '../../crds/client/collection.ts';
import { ApiError } from '../../crds/client/errors.ts';
import { DATA_LABELS } from '../../crds/client/kinds.ts';
import { Transport } from '../../crds/client/transport.ts';
import { dataLabelSpec } from '../../crds/data-label.ts';
import { readSpec } from '../../crds/object.ts';
import { jsonLike, type Target } from './target.ts';

const object = {
  metadata: { name: 'blue', uid: 'u', resourceVersion: '7', annotations: { note: 'é😀' } },
  spec: { vlan: 10, subnets: ['10.1.0.0/24'], later: { field: 1 } },
};
const event = jsonLike(
  { type: 'ADDED', object },
  { type: 'DELETED', object },
  { type: 'BOOKMARK', object: { metadata: { resourceVersion: '8' } } },
  {
    type: 'ERROR',
    object: { code: 410, reason: 'Expired', message: 'too old', details: { retryAfterSeconds: 1 } },
  },
);

/** The events that were passed on, and then the error if there was one. */
async function watch(chunks: Buffer[]): Promise<unknown[]> {
  const transport = new Transport({ server: 'https://localhost' }, 'fuzz', 60_000);
  transport.open = () => Promise.resolve(Readable.from(chunks, { objectMode: false, highWaterMark: 1 }));
  const seen: unknown[] = [];
  try {
    const labels = new Collection(transport, DATA_LABELS, undefined);
    await labels.watch(
      { resourceVersion: '1', timeoutSeconds: 1 },
      () => undefined,
      (each) => seen.push(each),
    );
  } catch (error) {
    assert(error instanceof ApiError, error);
    seen.push(error.message);
  }
  return seen;
}

export const WATCH_TARGET: Target = {
  quick: 200,
  generate: (random) =>
    Buffer.concat([Buffer.of(random.below(64)), ...[1, 2].flatMap(() => [event(random), Buffer.from('\n')])]),
  async run(input) {
    const [size, stream] = [1 + input[0]!, input.subarray(1)];
    const chunks = Array.from({ length: Math.ceil(stream.length / size) }, (_, at) =>
      stream.subarray(at * size, (at + 1) * size),
    );
    const seen = await watch(chunks);
    assert.deepEqual(seen, await watch([stream]));
    return seen
      .map((each) => readSpec(dataLabelSpec, each.object?.spec).ok && typeof each === 'object')
      .includes(true);
  },
};
