import { getLink, setLink } from './links.ts';
import type { RouteSocket } from './socket.ts';

/** If one end of a veth pair still has its name, gives the other its own back, and returns that. It is left down. */
export function restorePairNames(socket: RouteSocket, first: string, second: string): string | undefined {
  const [one, other] = [getLink(socket, first), getLink(socket, second)];
  const [kept, name] = one ? [one, second] : [other, first];
  if ((one && other) || kept?.kind !== 'veth' || kept.peer === undefined) return undefined;
  // The peer's index may be another namespace's, and mean a stranger here.
  const renamed = getLink(socket, kept.peer);
  if (renamed?.kind !== 'veth' || renamed.peer !== kept.index) return undefined;
  setLink(socket, renamed.index, { up: false });
  setLink(socket, renamed.index, { name });
  return name;
}
