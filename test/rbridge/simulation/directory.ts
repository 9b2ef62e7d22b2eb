// Stations and entries for simulated directories. Number n has one MAC and two addresses, wherever it is.
import { macAt } from '../../../dataplane/wire/ids.ts';

export const LABEL = 10;

export const mac = (number) => macAt(Buffer.of(6, 0, 0, 0, number >> 8, number & 0xff), 0);
export const ipv4 = (number) => `10.0.${number >> 8}.${number & 0xff}`;
export const station = (number, fields = {}) => ({
  mac: mac(number),
  ips: [ipv4(number), `fd00::${number.toString(16)}`],
  port: undefined,
  ...fields,
});
export const entry = (number, node, fields = {}) =>
  station(number, { node, confidence: 254, notify: false, ...fields });

/** Changes a node's part in one label. `entries` are a list, and make it a server of that `priority`. */
export function join(node, { stations = [], entries, priority = 63, complete = true, label = LABEL } = {}) {
  const server = entries && {
    priority,
    entries: new Map(entries.map((each, index) => [each.name ?? `e${index}`, each])),
  };
  const others = node.labels.filter((other) => other !== label);
  node.setLabels(stations.length > 0 ? [...others, label] : others);
  node.setDirectories(new Map(node.wishes).set(label, { stations, complete, server }));
}

export function leave(node, label = LABEL) {
  node.setLabels(node.labels.filter((other) => other !== label));
  node.setDirectories(new Map([...node.wishes].filter(([other]) => other !== label)));
}

/** The name of the node at which a node's data path would place a station. */
export function placeAt(node, number, label = LABEL) {
  const nickname = node.kernel.get(`${label} ${mac(number)}`);
  return nickname && (node.network.nodes.find((each) => each.nickname === nickname)?.name ?? nickname);
}

export const boundAt = (node, ip, label = LABEL) => node.kernel.get(`${label} ${ip}`);
