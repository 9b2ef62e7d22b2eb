import type { PortId } from '../../wire/ids.ts';

export type Ports = readonly PortId[];

export const NO_PORTS: Ports = [];

/** Returns what adds the port to a list that lacks it. Most labels have the same few lists, so each is made once. */
export function adding(port: PortId): (ports: Ports) => Ports {
  const longer = new Map<Ports, Ports>();
  return (ports) => {
    let result = longer.get(ports);
    if (!result) longer.set(ports, (result = ports.includes(port) ? ports : [...ports, port]));
    return result;
  };
}
