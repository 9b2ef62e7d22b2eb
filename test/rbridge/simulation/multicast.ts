// A snooper with stations that answer its queries, and streams walked through the forwarding states.
import { Snooper } from '../../../dataplane/rbridge/multicast/snooper.ts';
import { ipv4Bytes } from '../../../dataplane/wire/ip-address.ts';
import { familyOfMac, groupMac } from '../../../dataplane/wire/multicast/groups.ts';
import { igmpRecords } from '../../wire/multicast-frames.ts';
import { flood } from './data-plane.ts';

const RECORDS_IN_A_REPORT = 180;

/** One node's ports. It outlives the node's agent, as the kernel and the pods do. */
export class Stations {
  /** By interface index: the port, and the IPv4 groups that are listened to behind it. */
  ports = new Map();
  filters = new Map();
  /** Each frame sent to a station: `{ ifindex, at, destination, type }`. */
  sent = [];
  answering = true;
  reachable = true;
  writable = true;

  constructor(node) {
    this.node = node;
    this.start();
  }

  start() {
    const host = {
      send: ({ ifindex }, frame) => {
        if (this.reachable) this.#deliver(ifindex, frame);
        return this.reachable;
      },
      filter: (port, filter) => {
        if (!this.writable) return false;
        if (filter) this.filters.set(port.ifindex, [port, filter]);
        else this.filters.delete(port.ifindex);
        return true;
      },
      advertise: (listeners) => this.node.rbridge.setListeners(listeners),
    };
    this.node.drive(({ clock }) => (this.snooper = new Snooper(clock, host, [...this.filters.values()])));
    this.#apply();
  }

  set(ifindex, changes) {
    const { config, groups = new Set() } = this.ports.get(ifindex) ?? {};
    const defaults = { ifindex, kind: 'pod', role: 'forwarding', snooping: true };
    this.ports.set(ifindex, { config: { ...defaults, ...config, ...changes }, groups });
    this.#apply();
  }

  remove(ifindex) {
    this.ports.delete(ifindex);
    this.#apply();
  }

  groupsOn(ifindex) {
    return this.ports.get(ifindex).groups;
  }

  filter(ifindex) {
    return this.filters.get(ifindex)?.[1];
  }

  join(ifindex, ...groups) {
    for (const group of groups) this.groupsOn(ifindex).add(group);
    this.report(ifindex, 'join', groups);
  }

  leave(ifindex, ...groups) {
    for (const group of groups) this.groupsOn(ifindex).delete(group);
    this.report(ifindex, 'leave', groups);
  }

  report(ifindex, change, groups) {
    const inHex = groups.map((group) => ipv4Bytes(group).toString('hex'));
    while (inHex.length > 0) this.say(ifindex, igmpRecords(change, inHex.splice(0, RECORDS_IN_A_REPORT)));
  }

  say(ifindex, frame) {
    this.node.drive(() => this.snooper.receive(this.ports.get(ifindex).config, frame));
  }

  #apply() {
    const configs = [...this.ports.values()].map(({ config }) => config);
    this.node.setLabels(configs.map(({ label }) => label));
    this.node.drive(() => this.snooper.setPorts(configs));
  }

  /** Stations answer an IGMP query at the last moment that it allows. */
  #deliver(ifindex, { destination, ethertype, payload }) {
    const { network } = this.node;
    const type = payload[ethertype === 0x0800 ? 24 : 48];
    this.sent.push({ ifindex, at: network.now, destination, type });
    if (type !== 0x11 || !this.answering) return;
    const asked = payload.subarray(28, 32).join('.');
    network.at(network.now + payload[25] * 100 - 1, () => {
      const groups = [...(this.ports.get(ifindex)?.groups ?? [])];
      this.report(ifindex, 'join', asked === '0.0.0.0' ? groups : groups.filter((group) => group === asked));
    });
  }
}

/** For each tree, the names of the nodes that a group's stream comes to. */
export function stream(source, label, group) {
  const mac = groupMac(group);
  const portsOf = ({ byGroup, portsByLabel, unprunedPorts }) => {
    if (!byGroup) return portsByLabel.get(label) ?? unprunedPorts;
    const ports = byGroup.labels.get(label);
    return ports?.groups.get(mac) ?? ports?.routers[familyOfMac(mac)] ?? unprunedPorts;
  };
  return source.rbridge.forwarding.trees.map(({ root }) =>
    flood(source, label, root, portsOf).accepted.join(''),
  );
}
