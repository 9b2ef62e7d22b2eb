import { CHANNEL_PROTOCOL } from '../../wire/channel.ts';
import { decodeFlush } from '../../wire/flush/decode-flush.ts';
import { encodeFlush, normalFlush } from '../../wire/flush/encode-flush.ts';
import { flushedNicknames, flushMatcher, formatLabels, formatMacs } from '../../wire/flush/flush.ts';
import type { Flush, FlushMatcher } from '../../wire/flush/flush.ts';
import type { Nickname } from '../../wire/ids.ts';
import { fglLabel, type DataLabel } from '../../wire/label.ts';
import { Backoff, SECOND, type Clock } from '../clock.ts';
import type { Refused } from '../refusals.ts';
import type { LabelRange } from '../topology/node.ts';
import { carrierLabels } from './carrier-labels.ts';
import type { Channel, Delivery, SendOptions, SendOutcome } from './channel.ts';
import { FlushBatch } from './flush-batch.ts';
import { Throttle } from '../throttle.ts';

/** RFC 8383 §2 */
const PRIORITY = 6;
const SCAN_GAPS = { shortest: 2, longest: 20 };
const REPORT_INTERVAL = SECOND;
const REPORTED_BLOCKS = 8;

export interface FlushHost {
  readonly clock: Clock;
  nickname(): Nickname | undefined;
  /** For each other RBridge that can be reached, the labels that it wants. */
  interests(): Iterable<readonly LabelRange[]>;
  /** Removes the matching addresses that were learned from TRILL Data, and no others. Returns how many. */
  forget(matches: FlushMatcher): number;
  report(event: FlushEvent): void;
}

/** The latest flush received, in words that fit a line of the log. */
export interface FlushEvent {
  readonly kind: 'flush';
  readonly from: Nickname;
  readonly nicknames: readonly Nickname[];
  readonly labels: string;
  readonly macs: string;
  /** Flushes since the last report that got none of their own. */
  readonly suppressed: number;
  /** Addresses removed by this flush and the suppressed ones. */
  readonly forgotten: number;
}

export interface FlushOrder extends Omit<Flush, 'nicknames'> {
  /** Whose addresses. By default, or if empty, ours. */
  readonly nicknames?: readonly Nickname[] | undefined;
  /** By default, every RBridge that may have learned them, this one included. */
  readonly to?: Nickname | undefined;
}

export type FlushOutcome =
  | {
      readonly ok: true;
      /** With blocks merged and nicknames filled in. */
      readonly flush: Flush;
      /** None where no other RBridge wants any of the labels. */
      readonly messages: number;
      /** The labels in which multi-destination messages went. */
      readonly carriers: readonly DataLabel[];
      /** Addresses removed from our own table. */
      readonly forgotten: number;
    }
  | { readonly ok: false; readonly reason: Exclude<SendOutcome, 'sent'> };

interface Receipt {
  readonly from: Nickname;
  readonly flush: Flush;
}

/** RFC 8383. It registers itself with the channel. */
export class AddressFlush {
  private readonly batch = new FlushBatch();
  private readonly scanning: Backoff;
  private readonly reports: Throttle<Receipt>;
  private received: { latest: Receipt; count: number } | undefined;
  private unreported = 0;

  constructor(
    private readonly channel: Channel,
    private readonly host: FlushHost,
  ) {
    this.scanning = new Backoff(host.clock, SCAN_GAPS, () => this.scan());
    this.reports = new Throttle(host.clock, REPORT_INTERVAL, (receipt, suppressed) =>
      this.report(receipt, suppressed),
    );
    channel.register(CHANNEL_PROTOCOL.addressFlush, (delivery) => this.receive(delivery));
  }

  send({ labels, macs, nicknames = [], to }: FlushOrder): FlushOutcome {
    const own = this.host.nickname();
    if (own === undefined) return { ok: false, reason: 'no-nickname' };
    // Even our own is listed. No digest covers the ingress nickname, so a replay could otherwise change it.
    const flush = normalFlush({ labels, macs, nicknames: nicknames.length > 0 ? nicknames : [own] });
    const payloads = encodeFlush(flush, this.channel.largestPayload(fglLabel(0)));

    const carriers =
      to === undefined && payloads.length > 0 ? carrierLabels(flush.labels, this.host.interests()) : [];
    const routes: SendOptions[] = carriers.map((label) => ({ to: 'multi-destination', label }));
    if (to !== undefined && to !== own) routes.push({ to });
    const outcomes = routes.flatMap((route) =>
      payloads.map((payload) =>
        this.channel.send(CHANNEL_PROTOCOL.addressFlush, payload, { ...route, priority: PRIORITY }),
      ),
    );

    const others = flush.nicknames.filter((nickname) => nickname !== own);
    const appliesHere = (to === undefined || to === own) && others.length > 0;
    const forgotten = appliesHere ? this.host.forget(flushMatcher({ ...flush, nicknames: others }, own)) : 0;
    const reason = outcomes.find((outcome) => outcome !== 'sent');
    return reason
      ? { ok: false, reason }
      : { ok: true, flush, messages: outcomes.length, carriers, forgotten };
  }

  private receive({ header, payload }: Delivery): Refused | undefined {
    const decoded = decodeFlush(payload);
    if (!decoded.ok) return { reason: decoded.reason, detail: decoded.detail };
    const { flush } = decoded;
    const own = this.host.nickname();
    // Our own stations were not learned by decapsulation, so no flush applies to them (§2.1).
    this.batch.add(
      [...flushedNicknames(flush, header.ingress)].filter((nickname) => nickname !== own),
      flush,
    );
    this.received = { latest: { from: header.ingress, flush }, count: (this.received?.count ?? 0) + 1 };
    this.scanning.request();
    return undefined;
  }

  private scan(): void {
    const { received } = this;
    this.received = undefined;
    const matches = this.batch.take();
    if (matches) this.unreported += this.host.forget(matches);
    if (received) this.reports.add(received.latest, received.count);
  }

  private report({ from, flush }: Receipt, suppressed: number): void {
    const forgotten = this.unreported;
    this.unreported = 0;
    this.host.report({
      kind: 'flush',
      from,
      nicknames: [...flushedNicknames(flush, from)],
      labels: abridged(formatLabels(flush.labels)),
      macs: abridged(formatMacs(flush.macs)),
      suppressed,
      forgotten,
    });
  }
}

function abridged(blocks: 'all' | readonly string[]): string {
  if (blocks === 'all') return blocks;
  const more = blocks.length - REPORTED_BLOCKS;
  return (blocks.slice(0, REPORTED_BLOCKS).join(', ') || 'none') + (more > 0 ? ` and ${more} more` : '');
}
