// Telling local stations that an address has a new MAC, or that its entry asked for notice.
import { decodeIa, encodeIa } from '../../wire/ia/codec.ts';
import { entriesOf, type InterfaceEntry } from '../../wire/ia/entries.ts';
import { entrySizeBound, packEntries } from '../../wire/ia/pack.ts';
import type { Mac } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { Channel, Delivery } from '../channel/channel.ts';
import { SECOND, Timer, type Clock } from '../clock.ts';
import type { Refused } from '../refusals.ts';

/**
 * RFC 7961 dropped its draft's Notify flag, and reserved the bit. So a server sends the entries that have it
 * over a Private Use protocol of the RBridge Channel (RFC 7178 §7.2), each message one APPsub-TLV of the draft.
 */
const NOTIFY_PROTOCOL = 0xff8;
/** How long a notice waits for the LSP that it has overtaken. */
const NOTICE_LIFE = 5 * SECOND;
const MOST_REMEMBERED = 0x1_0000;

export interface NoticeHost {
  readonly clock: Clock;
  boundTo(label: DataLabel, ip: string): Mac | undefined;
  announce(label: DataLabel, ip: string, mac: Mac): void;
}

export class Notices {
  /** Notices for bindings that the directory does not hold yet. */
  private readonly waiting = new Map<string, Mac>();
  /** The MAC that each address had when it left the directory, since stations' caches outlast that. */
  private readonly departed = new Map<string, Mac>();
  private readonly expiry: Timer;

  constructor(
    private readonly channel: Channel,
    private readonly host: NoticeHost,
  ) {
    this.expiry = new Timer(host.clock, () => this.waiting.clear());
    channel.register(NOTIFY_PROTOCOL, (delivery) => this.receive(delivery));
  }

  send(label: DataLabel, entries: readonly InterfaceEntry[]): void {
    const batches: InterfaceEntry[][] = [];
    let free = 0;
    for (const entry of entries) {
      this.notice(label, entry);
      if (entrySizeBound(entry) > free) {
        batches.push([]);
        free = this.channel.largestPayload(label);
      }
      const { mac, ips, port, nickname, confidence, directory, local } = entry;
      batches.at(-1)?.push({ mac, ips, port, nickname, confidence, directory, local, notify: true });
      free -= entrySizeBound(entry);
    }
    for (const ia of batches.flatMap((batch) => packEntries(batch, 'draft'))) {
      this.channel.send(NOTIFY_PROTOCOL, encodeIa(ia), { to: 'multi-destination', label });
    }
  }

  bindingChanged(label: DataLabel, ip: string, before: Mac | undefined, after: Mac | undefined): void {
    if (!after) return before && remember(this.departed, `${label} ${ip}`, before);
    if (!before && this.departed.size + this.waiting.size === 0) return;
    const key = `${label} ${ip}`;
    const cached = before ?? this.departed.get(key);
    this.departed.delete(key);
    const asked = this.waiting.get(key) === after && this.waiting.delete(key);
    if (asked || (cached && cached !== after)) this.host.announce(label, ip, after);
  }

  private receive({ label, payload }: Delivery): Refused | undefined {
    const end = payload.length < 4 ? payload.length : 4 + payload.readUInt16BE(2);
    const decoded = decodeIa(payload.subarray(0, end), 'draft');
    if (!decoded.ok) return { reason: 'notice-malformed', detail: decoded.detail };
    if (decoded.ia.notify) for (const entry of entriesOf(decoded.ia)) this.notice(label, entry);
    return undefined;
  }

  /** Only what the directory itself holds is announced, so a stale or replayed notice misleads nobody. */
  private notice(label: DataLabel, { mac, ips }: InterfaceEntry): void {
    for (const ip of ips) {
      if (this.host.boundTo(label, ip) === mac) this.host.announce(label, ip, mac);
      else remember(this.waiting, `${label} ${ip}`, mac);
    }
    this.expiry.start(NOTICE_LIFE);
  }
}

/** A full map starts afresh, which is quicker than finding its oldest key after many deletions. */
function remember(recent: Map<string, Mac>, key: string, mac: Mac): void {
  if (recent.size >= MOST_REMEMBERED) recent.clear();
  recent.set(key, mac);
}
