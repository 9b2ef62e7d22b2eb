import { CHANNEL_ERRORS, describeChannelError, errorMessage } from '../../wire/channel-error.ts';
import type { ChannelError } from '../../wire/channel-error.ts';
import { extendedFrame, nest, PAYLOAD_TYPE, SIGNED_ENVELOPE_SIZE } from '../../wire/channel-extension.ts';
import type { InnerAddressing } from '../../wire/channel-extension.ts';
import { ANY_RBRIDGE, CHANNEL_HEADER_SIZE, CHANNEL_PROTOCOL, encodeChannel } from '../../wire/channel.ts';
import type { ChannelMessage } from '../../wire/channel.ts';
import { ALL_EGRESS_RBRIDGES, ETHERTYPE } from '../../wire/ethernet.ts';
import { isUsableNickname, type Mac, type Nickname } from '../../wire/ids.ts';
import { encapsulationOverhead, vlanLabel, type DataLabel } from '../../wire/label.ts';
import type { InnerFrame, TrillData, TrillHeader } from '../../wire/trill-data.ts';
import { within } from '../../wire/writer.ts';
import { SECOND, type Clock } from '../clock.ts';
import type { KeyRing } from '../config.ts';
import type { NextHop } from '../forwarding-state.ts';
import type { Refused } from '../refusals.ts';
import { examine } from './reception.ts';
import { Throttle } from '../throttle.ts';

/** RFC 7178 §2.1.3 */
const UNICAST_LABEL = vlanLabel(1);
const LINK_PROTOCOLS: readonly number[] = [CHANNEL_PROTOCOL.portShutdown];
const ERROR_REPLIES_PER_SECOND = 10;
const ERROR_REPORT_INTERVAL = 10 * SECOND;

export type Destination = Nickname | 'multi-destination';

export interface ChannelHost {
  readonly clock: Clock;
  /** The Inner.MacSA: ours, and unique in the campus. */
  readonly mac: Mac;
  nickname(): Nickname | undefined;
  keys(): KeyRing | undefined;
  /** Sz */
  campusMtu(): number;
  /** Whether the holder of a nickname lists a protocol in its RBCHANNELS sub-TLV. */
  advertises(nickname: Nickname, protocol: number): boolean;
  /**
   * Sends `inner`, unchanged, behind a TRILL header with our nickname and hop count 63 (RFC 7178 §2.2).
   * False if there is no route or tree.
   */
  transmit(to: Destination, inner: InnerFrame, via?: NextHop): boolean;
  report(event: ChannelErrorEvent): void;
}

/** Another RBridge could not use a message of ours. */
export interface ChannelErrorEvent extends ChannelError {
  readonly kind: 'channel-error';
  readonly from: Nickname;
  readonly meaning: string;
  /** Errors since the last report that got none of their own. */
  readonly suppressed: number;
}

export interface Delivery {
  /** No digest covers it: a protocol that must trust the sender's nickname repeats that in its payload. */
  readonly header: TrillHeader;
  readonly source: Mac;
  readonly label: DataLabel;
  readonly priority: number;
  readonly multiHop: boolean;
  /** Unless it was signed, it may end in the link's padding. */
  readonly payload: Buffer;
}

/** Returns why it could not use the message, if so. That is counted, and never answered (RFC 7178 §3.1). */
export type ChannelHandler = (delivery: Delivery) => Refused | undefined;

export interface SendOptions {
  readonly to: Destination;
  /** VLAN 1 by default. A multi-destination message reaches only the RBridges that want its label. */
  readonly label?: DataLabel;
  readonly priority?: number;
  /** Clears the MH flag, as Any-RBridge does by itself. */
  readonly oneHop?: boolean;
  /** The port to send it through and the outer destination, whatever the routes say. */
  readonly via?: NextHop;
}

export type SendOutcome = 'sent' | 'no-nickname' | 'unreachable' | 'not-advertised';

/** The RBridge Channel (RFC 7178). With keys, all that it sends and accepts is signed (RFC 7978 §4.3). */
export class Channel {
  private readonly handlers = new Map<number, ChannelHandler>();
  private readonly errors: Throttle<ChannelError & { from: Nickname }>;
  private replies = { since: -Infinity, count: 0 };

  constructor(private readonly host: ChannelHost) {
    this.errors = new Throttle(host.clock, ERROR_REPORT_INTERVAL, (error, suppressed) =>
      host.report({ kind: 'channel-error', ...error, meaning: describeChannelError(error), suppressed }),
    );
  }

  /** For the RBCHANNELS sub-TLV, ascending. */
  get protocols(): number[] {
    return [CHANNEL_PROTOCOL.error, CHANNEL_PROTOCOL.extension, ...this.handlers.keys()].sort(
      (a, b) => a - b,
    );
  }

  register(protocol: number, handler: ChannelHandler): void {
    if (this.protocols.includes(within(protocol, 1, 0xffe, 'a channel protocol')))
      throw new Error(`channel protocol ${protocol} has a handler already`);
    this.handlers.set(protocol, handler);
  }

  /** The most that a message in this label can carry within Sz. */
  largestPayload(label: DataLabel = UNICAST_LABEL): number {
    const envelope = this.host.keys() ? SIGNED_ENVELOPE_SIZE : 0;
    return this.host.campusMtu() - encapsulationOverhead(label) - CHANNEL_HEADER_SIZE - envelope;
  }

  /** Throws on a payload over `largestPayload`. */
  send(protocol: number, payload: Buffer, options: SendOptions): SendOutcome {
    const { to, label = UNICAST_LABEL, priority = 0, oneHop = to === ANY_RBRIDGE } = options;
    within(payload.length, 0, this.largestPayload(label), "a channel message's length");
    if (this.host.nickname() === undefined) return 'no-nickname';
    // RFC 7178 §3
    if (to !== 'multi-destination' && to !== ANY_RBRIDGE && !this.host.advertises(to, protocol))
      return 'not-advertised';
    // Every RBridge that lacks the protocol would otherwise answer the one message.
    const silent = to === 'multi-destination';
    const message = { protocol, silent, multiHop: !oneHop, native: false, error: 0, payload };
    return this.host.transmit(to, this.frame(this.addressing(label, priority), message), options.via)
      ? 'sent'
      : 'unreachable';
  }

  /**
   * Takes a packet that egresses here for All-Egress-RBridges, and is not ESADI. `packet` is its bytes from
   * the TRILL header to the end of the frame. Returns why it was not used, if so. From a sender
   * that may send no TRILL Data, only the protocols that concern its own link are heard.
   */
  receive(data: TrillData, packet: Buffer, linkOnly = false): Refused | undefined {
    const { header, inner } = data;
    const reception = examine(data, packet, this.host.keys()?.accepted, (each) => this.handlers.has(each));
    if (linkOnly && !(reception.kind === 'message' && LINK_PROTOCOLS.includes(reception.message.protocol)))
      return reception.kind === 'refused' ? reception.refused : { reason: 'channel-from-stranger' };
    switch (reception.kind) {
      case 'message': {
        const { protocol, multiHop, payload } = reception.message;
        const { source, label, priority } = inner;
        return this.handlers.get(protocol)?.({ header, source, label, priority, multiHop, payload });
      }
      case 'refused':
        if (reception.reply) this.reply(header.ingress, reception.reply, packet);
        return reception.refused;
      case 'error':
        this.errors.add({ from: header.ingress, ...reception.error });
        return undefined;
      case 'null':
        return undefined;
    }
  }

  private reply(to: Nickname, { error, subError }: ChannelError, packet: Buffer): void {
    const own = this.host.nickname();
    if (own === undefined || to === own || !isUsableNickname(to)) return;
    const { now } = this.host.clock;
    if (now - this.replies.since >= SECOND) this.replies = { since: now, count: 0 };
    if (++this.replies.count > ERROR_REPLIES_PER_SECOND) return;

    const addressing = this.addressing(UNICAST_LABEL, 0);
    const message = errorMessage(error, packet);
    if (subError === undefined) {
      this.host.transmit(to, this.frame(addressing, message));
      return;
    }
    // Only an extended header has a SubERR. The quoted packet goes as a Null payload, which nothing acts on.
    const envelope = { ...message, subError, payloadType: PAYLOAD_TYPE.null, data: message.payload };
    this.host.transmit(to, extendedFrame(addressing, envelope, this.host.keys()?.signing));
  }

  private addressing(label: DataLabel, priority: number): InnerAddressing {
    return { destination: ALL_EGRESS_RBRIDGES, source: this.host.mac, label, priority };
  }

  private frame(addressing: InnerAddressing, message: ChannelMessage): InnerFrame {
    const key = this.host.keys()?.signing;
    if (!key) return { ...addressing, ethertype: ETHERTYPE.channel, payload: encodeChannel(message) };
    // RFC 7978 §5.2
    const error = message.error === 0 ? 0 : CHANNEL_ERRORS.nested.error;
    return extendedFrame(addressing, { ...message, error, ...nest(message) }, key);
  }
}
