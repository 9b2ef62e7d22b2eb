// The body of `POST /v1/cni`, which cmd/trill-cni writes. It needs no escaping:
//
//   trill-cni-relay 1 NUL  { NAME=VALUE NUL }  NUL  standard input
//
// 200 and 422 carry what the executable prints before it exits with 0 or 1, and end in a newline if they carry
// anything. To the executable any other status means that this agent cannot serve it, as if it were down.
import type { CniService } from './service.ts';

const FORMAT = 'trill-cni-relay 1';

/** The most that the executable sends. The server should refuse more. */
export const RELAY_BODY_LIMIT = 4 << 20;

export async function answerRelay(
  service: Pick<CniService, 'handle'>,
  body: Buffer,
): Promise<{ status: number; body: string }> {
  const end = body.indexOf('\0\0');
  const [format, ...variables] = body.toString('utf8', 0, Math.max(end, 0)).split('\0');
  if (format !== FORMAT) {
    return {
      status: 400,
      body: `this agent reads only "${FORMAT}": install the executable that came with it\n`,
    };
  }
  const pairs = variables.filter((pair) => pair.includes('='));
  const env = Object.fromEntries(
    pairs.map((pair) => [pair.slice(0, pair.indexOf('=')), pair.slice(pair.indexOf('=') + 1)]),
  );
  const { ok, output } = await service.handle({ env, stdin: body.toString('utf8', end + 2) });
  return { status: ok ? 200 : 422, body: output ? `${JSON.stringify(output)}\n` : '' };
}
