import type { PacketSocket } from '../../linux/packet-socket.ts';
import { decodeFrame, encodeFrame, type EthernetFrame } from '../../wire/ethernet.ts';
import { idBytes, type Mac } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { FabricStations } from './fabric-stations.ts';
import type { NativePorts, OpenLan } from './native-ports.ts';

const FIRST_BATCH = 256;
/** 5,000 broadcasts a second, over all ports. */
const BATCH = 50;
const PAUSE_MS = 10;
/** Entries read in one turn, since most may be of other labels. */
const LONGEST_SCAN = 4096;

const BROADCAST = 'ff:ff:ff:ff:ff:ff' as Mac;
const RARP = 0x8035;
/** Ethernet, IPv4, their lengths, and "request reverse" (RFC 903). */
const RARP_REQUEST = Buffer.from('0001080006040003', 'hex');
const SHORTEST_PAYLOAD = 46;

interface Round {
  readonly ifindex: number;
  readonly vlans: Map<DataLabel, number>;
  readonly stations: Iterator<{ readonly label: DataLabel; readonly mac: Mac }>;
}

/** Speaks on LANs in the name of the stations that are reached through this node's ports. */
export class LanAnnouncer {
  readonly #ports: NativePorts;
  readonly #stations: FabricStations;
  readonly #packets: PacketSocket;
  #rounds: Round[] = [];
  #timer: NodeJS.Timeout | undefined;

  constructor(ports: NativePorts, stations: FabricStations, packets: PacketSocket) {
    this.#ports = ports;
    this.#stations = stations;
    this.#packets = packets;
  }

  /** A VLAN that is still in an earlier round starts again in this one. */
  relearn(ifindex: number, vlans: readonly number[]): void {
    const lans = vlans.flatMap((vlan) => this.#ports.openLan(ifindex, vlan) ?? []);
    if (lans.length === 0) return;
    for (const earlier of this.#rounds.filter((round) => round.ifindex === ifindex)) {
      for (const { label } of lans) earlier.vlans.delete(label);
    }
    this.#rounds = this.#rounds.filter((round) => round.vlans.size > 0);
    const byLabel = new Map(lans.map(({ label, vlan }) => [label, vlan]));
    this.#advance({ ifindex, vlans: byLabel, stations: this.#stations.all() }, FIRST_BATCH);
  }

  /** Sends an untagged frame to each LAN of the label, unless its source may be on that LAN. */
  announce(label: DataLabel, bytes: Uint8Array): void {
    const decoded = decodeFrame(bytes);
    if (decoded.ok) for (const lan of this.#ports.openLansOf(label)) this.#send(lan, decoded.frame);
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #advance(round: Round, batch: number): void {
    if (this.#sendBatch(round, batch)) this.#rounds.push(round);
    if (this.#rounds.length === 0) return;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      const next = this.#rounds.shift();
      if (next) this.#advance(next, BATCH);
    }, PAUSE_MS).unref();
  }

  /** Returns whether the round has more to do. */
  #sendBatch({ ifindex, vlans, stations }: Round, batch: number): boolean {
    for (let read = 0, sent = 0; read < LONGEST_SCAN && sent < batch; read++) {
      const next = stations.next();
      if (next.done) return false;
      const { label, mac } = next.value;
      const vlan = vlans.get(label);
      const lan = vlan === undefined ? undefined : this.#ports.openLan(ifindex, vlan);
      if (lan?.label === label && this.#send(lan, reverseArp(mac))) sent++;
    }
    return true;
  }

  #send(lan: OpenLan, frame: EthernetFrame): boolean {
    if (!this.#stations.isBeyond(lan, frame.source)) return false;
    const bytes = encodeFrame(lan.tagged ? { ...frame, tag: { vlan: lan.vlan, priority: 0 } } : frame);
    // Reading the tables took time, in which the permission may have ended.
    if (this.#ports.openLan(lan.ifindex, lan.vlan)) this.#packets.send(lan.ifindex, bytes);
    return true;
  }
}

/** It names no IP address, so switches learn from it and hosts ignore it. */
function reverseArp(mac: Mac): EthernetFrame {
  const party = Buffer.concat([idBytes(mac)], 10);
  const payload = Buffer.concat([RARP_REQUEST, party, party], SHORTEST_PAYLOAD);
  return { destination: BROADCAST, source: mac, ethertype: RARP, payload };
}
