import type { SystemId } from '../../wire/ids.ts';
import type { Medium } from '../flooding/scope.ts';
import type { Port } from './port.ts';

/** A link as a flooding scope of RFC 7356 sees it. A cable's far end that lacks the scope would never acknowledge. */
export function scopedMedium(
  scope: number,
  port: () => Port,
  neighbors: () => Pick<ReadonlySet<SystemId>, 'size' | 'has'>,
): Medium {
  const unsupported = ({ pointToPoint, adjacencies }: Port): boolean =>
    pointToPoint && ![...adjacencies.values()].some(({ neighbor }) => neighbor.scopes.includes(scope));
  return {
    get pointToPoint() {
      return port().pointToPoint;
    },
    get designated() {
      return port().designated;
    },
    get neighborCount() {
      return unsupported(port()) ? 0 : neighbors().size;
    },
    hasNeighbor: (system) => neighbors().has(system),
    multicast: (pdu) => port().multicast(pdu),
  };
}
