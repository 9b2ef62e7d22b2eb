import type { Benchmark } from './benchmark.ts';
import { against, threeWayTable } from './comparison.ts';
import { CONTENDERS } from './contenders.ts';
import { contest } from './contest.ts';
import { tcpHeat, USUAL_WRITE_KIB } from './iperf.ts';
import { NON_VETH, QUEUED_WIRE, VETH, WIRE } from './links.ts';
import { PLACEMENT } from './placement.ts';

const STREAMS = [1, 8];
const TRANSFER_SECONDS = 0.3;
/** The usual write leaves a tail that is an extra frame at an MTU below 1500. These show the path without that. */
const LARGE_WRITE_KIB = 1024;

export const tcp: Benchmark = {
  title: 'Pod-to-pod TCP',
  rounds: 41,
  async run(options) {
    const rows = [];
    for (const link of [VETH, WIRE, QUEUED_WIRE, NON_VETH]) {
      const writes = link === VETH ? [USUAL_WRITE_KIB, LARGE_WRITE_KIB] : [USUAL_WRITE_KIB];
      const heats = writes.flatMap((write) =>
        STREAMS.map((streams) => ({ link, streams, write, heat: tcpHeat(streams, TRANSFER_SECONDS, write) })),
      );
      rows.push(...(await contest(CONTENDERS, link, heats, options)));
    }
    return {
      method: `Gbit/s, as the median and quartiles of ${options.rounds} rounds of about ${TRANSFER_SECONDS} s. ${PLACEMENT}`,
      tables: [
        threeWayTable(
          ['Link', 'Writes, KiB', 'Streams'],
          rows,
          ({ link, write, streams }) => [link.name, String(write), String(streams)],
          1,
        ),
      ],
      targets: rows.flatMap(({ link, write, streams, trill, vxlan, routed }) => {
        const what = `TCP on ${link.name}, ${streams} ${streams === 1 ? 'stream' : 'streams'}`;
        if (link === WIRE) return [against(what, trill, 'VXLAN', vxlan, { atLeast: 1 })];
        if (link !== VETH || write !== USUAL_WRITE_KIB) return [];
        return [
          against(what, trill, 'VXLAN', vxlan, { atLeast: 1.1 }),
          against(what, trill, 'routed', routed, { atLeast: 0.95 }),
        ];
      }),
    };
  },
};
