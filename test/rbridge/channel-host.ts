import {
  Channel,
  type ChannelErrorEvent,
  type Delivery,
  type Destination,
} from '../../dataplane/rbridge/channel/channel.ts';
import { Clock } from '../../dataplane/rbridge/clock.ts';
import type { KeyRing } from '../../dataplane/rbridge/config.ts';
import type { Mac, Nickname } from '../../dataplane/wire/ids.ts';
import { decodeTrillData, encodeTrillData } from '../../dataplane/wire/trill-data.ts';

export const PRIVATE_PROTOCOL = 0xff8;
const TREE = 0x0077 as Nickname;

/** An RBridge that has only a Channel. Its MAC ends in its nickname, and its one tree is 0x0077. */
export class ChannelEnd {
  readonly clock = new Clock(0, () => 0);
  readonly sent: Buffer[] = [];
  readonly delivered: Delivery[] = [];
  readonly errors: ChannelErrorEvent[] = [];
  readonly channel: Channel;
  nickname: Nickname | undefined;
  routed = true;
  advertised = true;

  constructor(
    nickname: number,
    public keys?: KeyRing,
  ) {
    const ingress = (this.nickname = nickname as Nickname);
    const headerTo = (to: Destination) => {
      const multiDestination = to === 'multi-destination';
      return { multiDestination, hopCount: 63, egress: multiDestination ? TREE : to, ingress };
    };
    this.channel = new Channel({
      clock: this.clock,
      mac: `02:00:5e:00:53:${nickname.toString(16).padStart(2, '0')}` as Mac,
      nickname: () => this.nickname,
      keys: () => this.keys,
      campusMtu: () => 1470,
      advertises: () => this.advertised,
      transmit: (to, inner) => {
        if (this.routed) this.sent.push(encodeTrillData({ header: headerTo(to), inner }));
        return this.routed;
      },
      report: (event) => this.errors.push(event),
    });
    this.channel.register(PRIVATE_PROTOCOL, (delivery) => void this.delivered.push(delivery));
  }

  /** Gives the reason for refusing the packet, if any. */
  receive(packet: Buffer): string | undefined {
    const data = decodeTrillData(packet);
    return data.ok ? this.channel.receive(data, packet)?.reason : data.reason;
  }
}
