// Real sockets that join groups and send to them, and where their datagrams turn up.
import { createSocket, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import type { Lab } from '../../lab/lab.ts';
import { namespaceOf } from './labs.ts';
import { marked, newMark, probeOn } from './tracers.ts';

const PORT = 5004;
/** Each from a port of its own, so that every tree carries some. */
const DATAGRAMS = 4;

export interface Station {
  readonly name: string;
  readonly ipv4: string;
}

/** The look-up answers at once, so the socket is made while the thread is in the namespace. */
function open(lab: Lab, { name, ipv4 }: Station, group: string, join: boolean): Socket {
  const [type, device] = isIPv6(group) ? (['udp6', '::%eth0'] as const) : (['udp4', ipv4] as const);
  return inNamespace(namespaceOf(lab, name).path, () => {
    const socket = createSocket({
      type,
      reuseAddr: true,
      lookup: (address, _, done) => done(null, address, 0),
    });
    socket.bind(join ? PORT : 0, join ? group : undefined).setMulticastInterface(device);
    if (join) socket.addMembership(group, device);
    return socket;
  });
}

/** It leaves the group when the test ends, if it has not by then. */
export function listen(lab: Lab, station: Station, group: string): { heard: string[]; leave(): void } {
  const socket = open(lab, station, group, true);
  const heard: string[] = [];
  socket.on('message', (data) => heard.push(data.toString('hex')));
  let joined = true;
  const leave = () => {
    if (joined) socket.close();
    joined = false;
  };
  onTestFinished(leave);
  return { heard, leave };
}

/** Returns the mark that the datagrams carry. */
export async function send(lab: Lab, from: Station, group: string): Promise<string> {
  const mark = newMark();
  const sockets = Array.from({ length: DATAGRAMS }, () => open(lab, from, group, false));
  for (const socket of sockets) {
    await new Promise<void>((sent, failed) =>
      socket.send(Buffer.from(mark, 'hex'), PORT, group, (error) => (error ? failed(error) : sent())),
    );
    socket.close();
  }
  return mark;
}

/**
 * Watches stations, and nodes' first uplinks. The function that it returns sends a burst to a group, and names
 * the places that got it, with their counts where those are not one for each datagram.
 */
export function tracer(lab: Lab, from: Station, places: string[]): (group: string) => Promise<string[]> {
  const probes = places.map((place) => probeOn(lab, place, lab.spec.nodes.includes(place) ? 'up0' : 'eth0'));
  const counts = (mark: string) => probes.map((probe) => marked(probe, mark).length);
  return async (group) => {
    for (const probe of probes) probe.clear();
    const mark = await send(lab, from, group);
    // A link-local group reaches every place, and does so behind the burst.
    const last = await send(lab, from, isIPv6(group) ? 'ff02::1' : '224.0.0.251');
    await expect
      .poll(() => counts(last), { timeout: 2000, interval: 5 })
      .toEqual(places.map(() => DATAGRAMS));
    return counts(mark).flatMap((count, at) =>
      count === 0 ? [] : places[at] + (count === DATAGRAMS ? '' : ` ${count}`),
    );
  };
}
