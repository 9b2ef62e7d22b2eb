import { systemOf, type LspId } from '../../wire/ids.ts';
import type { Lsp } from '../../wire/pdu.ts';
import { isExtendedScope } from '../../wire/pdu-layout.ts';
import { encodeTlv } from '../../wire/tlv/codec.ts';
import type { LspEntry } from '../../wire/tlv/types.ts';
import { Backoff, SECOND, Timer } from '../clock.ts';
import { freshness, unpooled, type Database } from './database.ts';
import { MAX_AGE, ZERO_AGE_LIFETIME, type Scope } from './scope.ts';

const REFRESH = 900 * SECOND;
const LAST_SEQUENCE = 0xffff_ffff;
/** A copy of our LSP that is this much closer to expiry than ours could lapse before the next refresh. */
const LIFETIME_SLACK_SECONDS = 120;
/** A restart gets outbid once or twice. More than this, with no quiet minute, is a twin. */
const CONTEST = { rounds: 6, quiet: 60 * SECOND };

export type LspContent = Pick<Lsp, 'tlvs' | 'overload' | 'highPriority'>;

interface EncodedContent extends LspContent {
  /** The bytes of its TLVs. */
  readonly body: Buffer;
}

export interface Issuer {
  /** Stores and floods one of our LSPs. */
  issue(id: LspId, sequence: number, content: EncodedContent): void;
  purge(id: LspId, sequence: number): void;
}

interface Fragment {
  /** Its TLVs are read anew for each issue, so a publisher may make them on demand. */
  content: { readonly given: LspContent; readonly body: Buffer } | undefined;
  /** The highest sequence number seen for it, from this incarnation or an earlier one. */
  sequence: number;
  /** Its sequence numbers have run out, and it rests until every copy has aged away. */
  resting: boolean;
  outbid: { rounds: number; at: number };
  readonly refresh: Timer;
}

/** This RBridge's own LSPs in one scope: their sequence numbers, refresh and withdrawal. */
export class Originator {
  private readonly fragments = new Map<LspId, Fragment>();
  private readonly due = new Set<LspId>();
  private readonly generation: Backoff;
  private started = false;
  private firstSequence = 1;

  constructor(
    private readonly scope: Scope,
    private readonly database: Database,
    private readonly issuer: Issuer,
  ) {
    this.generation = new Backoff(scope.clock, { shortest: 5, longest: scope.longestGenerationGap }, () =>
      this.generate(),
    );
  }

  get idle(): boolean {
    return this.due.size === 0;
  }

  /** Whether an LSP has used up its sequence numbers, and is withdrawn until its copies have aged away. */
  get resting(): boolean {
    return [...this.fragments.values()].some(({ resting }) => resting);
  }

  /** Until this, nothing is issued, and LSPs from before a restart are kept like anyone else's. */
  start(firstSequence = 1): void {
    this.started = true;
    this.firstSequence = firstSequence;
    for (const { id, purged } of this.database.all())
      if (!purged && systemOf(id) === this.scope.system) this.due.add(id);
    this.generate();
  }

  /** Without content, the LSP is purged. */
  publish(id: LspId, content: LspContent | undefined): void {
    const extended = isExtendedScope(this.scope.number);
    const body = Buffer.concat(content?.tlvs.map((tlv) => encodeTlv(tlv, extended)) ?? []);
    const held = this.fragments.get(id)?.content;
    if (
      content && held ? content.overload === held.given.overload && body.equals(held.body) : content === held
    )
      return;
    this.fragment(id).content = content && { given: content, body: unpooled(body) };
    this.schedule(id);
  }

  /** Issues every LSP again, as a new signing key needs. */
  reissueAll(): void {
    for (const [id, { content }] of this.fragments) if (content) this.schedule(id);
  }

  /**
   * Looks at a neighbour's copy of an LSP in our name. Returns true if it must be outbid: it is left from
   * before a restart, or is someone else's purge (RFC 1142 §7.3.15.1 c and d, §7.3.16.1, §7.3.16.4 c).
   */
  outbid(copy: LspEntry): boolean {
    if (!this.started) return false;
    const held = this.database.get(copy.id);
    const verdict = freshness(copy, held);
    const ownLifetime = held ? this.database.entryOf(held).lifetime : 0;
    const lapsing = verdict === 'same' && copy.lifetime < ownLifetime - LIFETIME_SLACK_SECONDS;
    if (copy.sequence === 0 || ((verdict === 'same' || verdict === 'older') && !lapsing)) return false;
    if (copy.lifetime === 0 && !this.fragments.get(copy.id)?.content) return false;

    const fragment = this.fragment(copy.id);
    fragment.sequence = Math.max(fragment.sequence, copy.sequence);
    if (!this.due.has(copy.id)) this.noteContest(copy.id, fragment);
    this.schedule(copy.id);
    return true;
  }

  /** Purges every LSP of ours at once, and issues no more. */
  close(): void {
    for (const id of this.fragments.keys()) this.publish(id, undefined);
    this.generate();
    this.generation.cancel();
    for (const { refresh } of this.fragments.values()) refresh.stop();
  }

  private fragment(id: LspId): Fragment {
    const known = this.fragments.get(id);
    if (known) return known;
    const fragment: Fragment = {
      content: undefined,
      sequence: this.firstSequence - 1,
      resting: false,
      outbid: { rounds: 0, at: -Infinity },
      refresh: new Timer(this.scope.clock, () => {
        if (fragment.resting) Object.assign(fragment, { resting: false, sequence: 0 });
        this.schedule(id);
      }),
    };
    this.fragments.set(id, fragment);
    return fragment;
  }

  private noteContest(id: LspId, fragment: Fragment): void {
    const { now } = this.scope.clock;
    const rounds = now - fragment.outbid.at > CONTEST.quiet ? 1 : fragment.outbid.rounds + 1;
    fragment.outbid = { rounds, at: now };
    if (rounds > CONTEST.rounds) this.scope.contested?.(id);
  }

  private schedule(id: LspId): void {
    this.due.add(id);
    if (this.started) this.generation.request();
  }

  private generate(): void {
    for (const id of this.due) {
      const fragment = this.fragment(id);
      fragment.sequence = Math.max(fragment.sequence, this.database.get(id)?.sequence ?? 0);
      if (fragment.resting) continue;
      fragment.refresh.stop();
      if (fragment.content && fragment.sequence < LAST_SEQUENCE) {
        const { given, body } = fragment.content;
        this.issuer.issue(id, ++fragment.sequence, { ...given, body });
        // The body is the end of the stored LSP, so a second copy need not be kept.
        const stored = this.database.get(id)?.bytes;
        if (stored && fragment.content?.body === body)
          fragment.content = { given, body: stored.subarray(stored.length - body.length) };
        fragment.refresh.start(this.scope.clock.jitter(REFRESH));
        continue;
      }
      if (fragment.sequence > 0) this.issuer.purge(id, fragment.sequence);
      fragment.resting = fragment.sequence === LAST_SEQUENCE;
      // A second more than RFC 1142 §7.3.16.1 asks, so that our own purge is forgotten first.
      if (fragment.resting) fragment.refresh.start(MAX_AGE + ZERO_AGE_LIFETIME + SECOND);
    }
    this.due.clear();
  }
}
