// Real RBridges on simulated links, under one virtual clock.
import { isDeepStrictEqual } from 'node:util';
import { MinHeap } from '../../../dataplane/rbridge/heap.ts';
import { RBridge } from '../../../dataplane/rbridge/rbridge.ts';
import { decodePdu } from '../../../dataplane/wire/decode-pdu.ts';
import { decodeFrame } from '../../../dataplane/wire/ethernet.ts';
import { macAt, systemIdAt } from '../../../dataplane/wire/ids.ts';
import { decodeTrillData } from '../../../dataplane/wire/trill-data.ts';
import { isTrillData, relay } from './data-plane.ts';
import { Echoes } from './echoes.ts';
import { seeded } from './random.ts';

const RBRIDGE_DEFAULTS = {
  nicknamePriority: 0x40,
  treeRootPriority: 0x9000,
  overload: false,
  minLinkMtu: 1470,
  vlanGroups: [],
};
const TREE_DEFAULTS = { compute: 2, use: 0, roots: [], useRoots: [] };
const PORT_DEFAULTS = {
  mtu: 1500,
  up: true,
  cost: 10,
  pointToPoint: false,
  drbPriority: 64,
  designatedVlan: 1,
  vlans: [],
  helloIntervalSeconds: 3,
  holdingTimeSeconds: 9,
};

/** What an uplink has unless it is told otherwise. Long runs are much quicker without. */
export const RESILIENT = { bfd: { interval: 30, multiplier: 4 }, flapDamping: true };

export class Network {
  now = 0;
  nodes = [];
  links = [];
  /** The share of frames lost, and the most by which one is delayed. Unequal delays reorder frames. */
  weather = { loss: 0, jitter: 0 };
  #queue = new MinHeap();

  /** Every port has `portSettings`. */
  constructor(seed = 1, portSettings = {}) {
    this.portSettings = portSettings;
    this.random = seeded(seed);
  }

  /** Later nodes have higher System IDs and MACs, unless `number` says otherwise. */
  add(name, config = {}, { number = this.nodes.length + 1, nickname, labels = [] } = {}) {
    const node = new Node(this, name, number, config, labels);
    this.nodes.push(node);
    node.start(nickname);
    return node;
  }

  addAll(names, config = {}) {
    return [...names].map((name) => this.add(name, config));
  }

  /** Each member is a node, or a node and the settings of its port. */
  link(members, settings = {}) {
    const link = { ends: [], mtu: Infinity, passes: () => true, captures: [] };
    this.links.push(link);
    for (const member of members) {
      const [node, own] = [member].flat();
      node.plug(link, { ...settings, ...own });
    }
    return link;
  }

  chain(nodes, settings = {}) {
    return nodes.slice(1).map((node, index) => this.link([nodes[index], node], settings));
  }

  ring(nodes, settings = {}) {
    return this.chain([...nodes, nodes[0]], settings);
  }

  /** With or without carrier at every end. */
  setCarrier(link, up) {
    for (const end of link.ends) end.node.setPort(link, { up });
  }

  /** Collects the PDUs that are sent on a link from now on. */
  capture(link) {
    const sent = [];
    link.captures.push((from, bytes) => {
      const { frame } = decodeFrame(bytes);
      const data = isTrillData(bytes) ? decodeTrillData(frame.payload) : undefined;
      sent.push({
        from,
        at: this.now,
        frame,
        bytes,
        data,
        pdu: decodePdu(data?.inner.payload ?? frame.payload).pdu,
      });
    });
    return sent;
  }

  at(time, action) {
    this.#queue.push(time, action);
  }

  carry(from, bytes) {
    const { link } = from;
    for (const capture of link.captures) capture(from.node, bytes);
    const size = bytes.length - (bytes.readUInt16BE(12) === 0x8100 ? 18 : 14);
    const destination = macAt(bytes, 0);
    for (const to of link.ends) {
      if (to === from || !(bytes[0] & 1 || destination === to.config.mac)) continue;
      if (
        size > Math.min(link.mtu, from.config.mtu, to.config.mtu) ||
        !link.passes(from.node, to.node, bytes)
      )
        continue;
      if (this.random() < this.weather.loss) continue;
      const arriving = link.rewrites?.(from.node, to.node, bytes) ?? bytes;
      // Frames that leave together stay in order unless there is jitter.
      to.lastArrival = Math.max(this.now + 0.1, (to.lastArrival ?? 0) + 1e-6);
      this.at(to.lastArrival + this.random() * this.weather.jitter, () =>
        to.node.receive(link, arriving, to),
      );
    }
  }

  /** Calls `check` after every `step` milliseconds. */
  run(duration, check, step = duration) {
    for (const end = this.now + duration; this.now < end;) {
      const pause = Math.min(end, this.now + step);
      while (this.#queue.smallestKey <= pause) {
        this.now = this.#queue.smallestKey;
        this.#queue.pop()();
      }
      this.now = pause;
      check?.();
    }
  }

  /** Runs until every RBridge has been at rest for half a second. */
  settle(limit = 60_000) {
    const deadline = this.now + limit;
    for (let calm = 0; calm < 5;) {
      if (this.now > deadline) throw new Error(`still unsettled after ${limit} ms`);
      this.run(100);
      calm = this.nodes.every((node) => !node.running || node.rbridge.settled) ? calm + 1 : 0;
    }
  }
}

class Node {
  ends = [];
  events = [];
  /** The predicates with which the core asked for learned addresses to be forgotten. */
  forgotten = [];
  /** The gratuitous announcements that it made to its stations. */
  announced = [];
  /** What a data path would hold that wrote just the entries reported as changed: `label address` to a value. */
  kernel = new Map();
  wishes = new Map();
  /** What the kernel has of end-station service. It outlives the agent. */
  nativePorts = [];
  permits = new Map();
  relearned = [];
  kernelFails = false;
  permitsFail = false;
  running = false;
  /** Its kernel runs, with or without an agent. */
  powered = false;
  /** How often its forwarding state has really changed. */
  rewrites = 0;
  /** The forwarding state that its kernel has. */
  forwarding;
  memory = [];
  epoch = 1e12;
  #wakeAt = Infinity;

  constructor(network, name, number, config, labels) {
    Object.assign(this, { network, name, number, labels, config: this.#complete(name, config) });
    this.system = systemIdAt(this.#address(0), 0);
  }

  get id() {
    return `${this.system}.00`;
  }

  get nickname() {
    return this.rbridge.nickname.current;
  }

  /** Boots, with nothing in the kernel. */
  start(nickname) {
    this.powered = true;
    this.forwarding = undefined;
    this.echoes = new Echoes(this);
    this.kernel.clear();
    this.#run({ nickname });
  }

  /** Starts a new agent on what the last left in the kernel. */
  restart(memory = this.memory) {
    this.#run({ nickname: this.forwarding.nickname, resumes: memory });
  }

  #run(identity) {
    const environment = {
      echoes: this.echoes,
      remember: (ports) => (this.memory = JSON.parse(JSON.stringify(ports))),
      random: this.network.random,
      epoch: this.epoch,
      native: {
        setNativePorts: (ports) => {
          if (!this.kernelFails) this.nativePorts = ports;
          return !this.kernelFails;
        },
        permit: (port, until) => !this.permitsFail && this.permits.set(port, until).has(port),
        relearn: (port, vlans) => this.relearned.push({ port, vlans }),
      },
      transmit: (port, bytes) => this.network.carry(this.ends[port - 1], bytes),
      report: (event) => this.events.push(event),
      forget: (matches) => this.forgotten.push(matches) && 0,
      directoryChanged: (label, macs, ips) => this.#mirror(label, macs, ips),
      announce: (label, ip, mac) => this.announced.push({ label, ip, mac }),
    };
    this.rbridge = new RBridge(
      { system: this.system, ...identity },
      this.config,
      environment,
      this.network.now,
    );
    this.running = true;
    this.permits.clear();
    this.setLabels(this.labels);
    this.setDirectories(this.wishes);
    this.#applyPorts();
  }

  /** The whole node dies. */
  stop() {
    this.running = this.powered = false;
  }

  /** The agent alone does. */
  kill() {
    this.running = false;
  }

  terminate() {
    this.drive((rbridge) => rbridge.planStop());
    this.network.run(50);
    this.kill();
  }

  /** Runs `input` on the RBridge at the present time. */
  drive(input) {
    if (!this.running) return;
    this.rbridge.advance(this.network.now);
    input?.(this.rbridge);
    const { forwarding = this.forwarding } = this.rbridge;
    if (forwarding !== this.forwarding && !isDeepStrictEqual(forwarding, this.forwarding)) this.rewrites++;
    this.forwarding = forwarding;
    const deadline = this.rbridge.nextDeadline;
    if (deadline >= this.#wakeAt && this.#wakeAt > this.network.now) return;
    this.#wakeAt = deadline;
    this.network.at(deadline, () => deadline === this.#wakeAt && this.drive());
  }

  configure(changes) {
    this.config = this.#complete(this.name, { ...this.config, ...changes });
    this.drive((rbridge) => rbridge.configure(this.config));
  }

  setLabels(labels) {
    this.labels = labels;
    this.drive((rbridge) => rbridge.setLabels(new Set(labels)));
  }

  setDirectories(wishes) {
    this.wishes = wishes;
    this.drive((rbridge) => rbridge.setDirectories(wishes));
  }

  directory(label) {
    return this.rbridge.overlay.directories.labels.get(label);
  }

  plug(link, settings = {}) {
    const id = this.ends.length + 1;
    const config = {
      ...PORT_DEFAULTS,
      ...this.network.portSettings,
      id,
      name: `up${id - 1}`,
      mac: macAt(this.#address(id), 0),
      ...settings,
    };
    const end = { node: this, link, config };
    this.ends.push(end);
    link.ends.push(end);
    this.#applyPorts();
  }

  endOn(link) {
    return this.ends.find((end) => end.link === link);
  }

  port(link) {
    return this.rbridge.ports.find(({ id }) => id === this.endOn(link).config.id);
  }

  setPort(link, changes) {
    for (const end of this.ends) if (end.link === link) end.config = { ...end.config, ...changes };
    this.#applyPorts();
  }

  receive(link, bytes, end = this.endOn(link)) {
    if (!this.powered || this.echoes.take(end, bytes) || (isTrillData(bytes) && !relay(end, bytes))) return;
    this.drive((rbridge) => rbridge.receive(end.config.id, bytes));
  }

  /** The ports on a link through which the kernel would pass a native frame of the VLAN now. */
  forwards(link, vlan) {
    return this.ends.filter(({ link: on, config: { id, up } }) => {
      const role = this.nativePorts.find((port) => port.id === id)?.vlans.get(vlan)?.role;
      return on === link && up && role === 'forwarding' && this.permits.get(id) > this.network.now;
    });
  }

  /** The states of a port's adjacencies. */
  states(link) {
    return [...this.port(link).adjacencies.values()].map(({ state }) => state);
  }

  lsp(id) {
    return this.rbridge.flooding.database.get(id);
  }

  /** The names of the next hops to another node. */
  nextHopsTo(other) {
    const hops = this.rbridge.forwarding.routes.get(other.nickname) ?? [];
    return hops.map(
      ({ port, mac }) => this.ends[port - 1].link.ends.find((end) => end.config.mac === mac).node.name,
    );
  }

  #mirror(label, macs, ips) {
    const { stations, bindings } = this.directory(label)?.claims ?? {};
    const write = (address, value) =>
      value ? this.kernel.set(`${label} ${address}`, value) : this.kernel.delete(`${label} ${address}`);
    for (const mac of macs) write(mac, stations?.get(mac)?.nickname);
    for (const ip of ips) write(ip, bindings?.get(ip)?.mac);
  }

  #applyPorts() {
    this.drive((rbridge) => rbridge.setPorts(this.ends.map(({ config }) => config)));
  }

  #address(port) {
    return Buffer.of(2, 0, this.number >> 8, this.number & 0xff, 0, port);
  }

  #complete(hostname, config) {
    return { ...RBRIDGE_DEFAULTS, hostname, ...config, trees: { ...TREE_DEFAULTS, ...config.trees } };
  }
}
