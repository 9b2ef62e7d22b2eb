import { authenticationSize } from '../../wire/authentication.ts';
import type { InterfaceEntry } from '../../wire/ia/entries.ts';
import { entrySizeBound } from '../../wire/ia/pack.ts';
import { systemOf, type LspId, type SystemId } from '../../wire/ids.ts';
import { encapsulationOverhead, type DataLabel } from '../../wire/label.ts';
import { E_L1CS, HEADER_SIZE } from '../../wire/pdu-layout.ts';
import type { Lsp } from '../../wire/pdu.ts';
import { ESADI_DEFAULTS, EXTENDED_GENINFO_OVERHEAD } from '../../wire/tlv/geninfo.ts';
import type { EsadiParameters } from '../../wire/tlv/types.ts';
import { SECOND, Timer, type Clock } from '../clock.ts';
import { SMALLEST_LINK_MTU, type KeyRing } from '../config.ts';
import type { Circuit } from '../flooding/circuit.ts';
import { Fragments } from '../flooding/fragments.ts';
import { CAPACITY, type Medium } from '../flooding/scope.ts';
import { UpdateProcess } from '../flooding/update-process.ts';
import { openPdu } from '../intake.ts';
import type { Refused } from '../refusals.ts';
import { entriesIn, ESADI_FRAGMENTS, esadiFragmentOf, esadiLspId } from './esadi-lsp.ts';
import { esadiContent, isFragmentZero, parametersIn } from './esadi-lsp.ts';
import { FormerFragments } from './former-fragments.ts';

/** The ESADI Parameter APPsub-TLV with its PushDirPriority. */
const PARAMETERS_SIZE = 8;

/** With nothing new for so long, a database that is not whole is taken to have no DRB that answers. */
const STALL = 500;

export type PushParameters = Pick<EsadiParameters, 'pushStatus' | 'pushPriority'>;

export interface EsadiHost {
  readonly clock: Clock;
  readonly system: SystemId;
  /** Already derived for ESADI. */
  keys(): KeyRing | undefined;
  overloaded(): boolean;
  multicast(label: DataLabel, pdu: Buffer): void;
}

/** One label's instance of ESADI (RFC 7357): reliable flooding over a virtual link that joins its RBridges. */
export class Esadi implements Medium {
  readonly pointToPoint = false;
  /** A full LSP has dozens of entries, each of which goes into the kernel. */
  readonly readingTime = 2;
  readonly flooding: UpdateProcess;
  /** What each RBridge's fragment zero says, our own included. */
  readonly parameters = new Map<SystemId, EsadiParameters>();
  /** Those whose agents are down, and so can send no CSNP. */
  private frozen: ReadonlySet<SystemId> = new Set();
  private neighbors: ReadonlySet<SystemId> = new Set();
  private readonly circuit: Circuit;
  private readonly fragments: Fragments<InterfaceEntry>;
  private ownParameters = '';
  /** Until it issues: the fragment in which the last run had each entry. */
  private former: FormerFragments | undefined = new FormerFragments();
  private readonly stall: Timer;
  private stalled = false;

  constructor(
    readonly label: DataLabel,
    private readonly host: EsadiHost,
    changed: (id: LspId, lsp: Lsp | undefined) => void,
    /** A CSNP has come or gone, so `synchronized` may have changed. */
    private readonly onCompared: () => void,
  ) {
    this.stall = new Timer(host.clock, () => {
      this.stalled = !this.synchronized;
      if (this.stalled) this.circuit.synchronize();
    });
    // RFC 7357 §4.2
    const pduLimit = SMALLEST_LINK_MTU - encapsulationOverhead(label);
    const room = pduLimit - HEADER_SIZE.lsp - authenticationSize(true) - EXTENDED_GENINFO_OVERHEAD;
    this.fragments = new Fragments((number) => room - (number === 0 ? PARAMETERS_SIZE : 0), ESADI_FRAGMENTS);
    this.flooding = new UpdateProcess({
      clock: host.clock,
      system: host.system,
      number: E_L1CS,
      capacity: CAPACITY.directory,
      pduLimit,
      longestGenerationGap: 20,
      signingKey: () => host.keys()?.signing,
      changed: (id, lsp) => {
        if (isFragmentZero(id)) this.noteParameters(systemOf(id), lsp);
        if (systemOf(id) !== host.system) this.progressed();
        else if (lsp && this.former)
          for (const entry of entriesIn(lsp.tlvs)) this.former.set(entry, esadiFragmentOf(id));
        changed(id, lsp);
      },
    });
    this.circuit = this.flooding.join(this);
  }

  /** Until this, it issues nothing, and its LSPs from before a restart stand. */
  start(firstSequence: number): void {
    this.former = undefined;
    this.flooding.originator.start(firstSequence);
  }

  compared(): void {
    if (!this.stalled && !this.synchronized) this.stall.within(STALL);
    this.onCompared();
  }

  get drb(): SystemId {
    return this.elect() ?? this.host.system;
  }

  get designated(): boolean {
    return this.drb === this.host.system;
  }

  /**
   * The runner-up. Without its CSNPs the DRB could not tell whether its own database is whole. An overloaded
   * RBridge always is one, since those that reach no further may have elected it.
   */
  get deputy(): boolean {
    return this.host.overloaded() || this.elect(this.drb) === this.host.system;
  }

  /** RFC 7357 §4.4 */
  get csnpPatience(): number {
    // Whoever holds what our own CSNP lacks sends it, though the DRB's agent be down.
    if (this.stalled && !this.synchronized) return 0;
    const { csnpTime } = this.parameters.get(this.drb) ?? ESADI_DEFAULTS;
    return ((csnpTime + ESADI_DEFAULTS.csnpTime) / 2) * SECOND;
  }

  get neighborCount(): number {
    return this.neighbors.size;
  }

  /** As far as can be told, we hold all that the neighbours have issued. */
  get synchronized(): boolean {
    if (this.neighbors.size === 0) return true;
    if (this.flooding.full) return false;
    return this.circuit.synchronized && [...this.neighbors].every((system) => this.parameters.has(system));
  }

  resumesAsDrb(system: SystemId): boolean {
    return system === this.drb;
  }

  hasNeighbor(system: SystemId): boolean {
    return this.neighbors.has(system);
  }

  multicast(pdu: Buffer): boolean {
    this.host.multicast(this.label, pdu);
    return true;
  }

  /** They come from the core database, as ESADI has no Hellos (RFC 7357 §2.2). */
  setNeighbors(neighbors: ReadonlySet<SystemId>, frozen: ReadonlySet<SystemId>): void {
    const before = this.neighbors;
    this.frozen = frozen;
    this.neighbors = neighbors;
    if (neighbors.size === 0) return this.circuit.clear();
    this.stall.within(STALL);
    // Any change of topology may have lost an LSP that was on its way.
    this.circuit.synchronize();
    if ([...neighbors].every((system) => before.has(system))) return;
    // RFC 7357 §4.4. On joining, all that we have is news, and pods are waiting for it.
    for (const { id } of this.flooding.database.all()) {
      if (systemOf(id) === this.host.system)
        this.circuit.send(id, before.size === 0 ? 0 : this.circuit.spread());
    }
  }

  /** Takes effect at the next `publish`. */
  put(key: string, entry: InterfaceEntry | undefined): void {
    if (entry) this.fragments.set(key, entry, entrySizeBound(entry), this.former?.get(entry));
    else this.fragments.delete(key);
  }

  /** Issues the fragments that have changed. One that is left empty is purged (RFC 8171 §2.3.1). */
  publish(push: PushParameters): void {
    const touched = new Set(this.fragments.takeTouched());
    if (this.ownParameters !== JSON.stringify(push)) touched.add(0);
    this.ownParameters = JSON.stringify(push);
    const parameters = { kind: 'esadi-parameters', ...ESADI_DEFAULTS, unicast: true, ...push } as const;
    for (const number of touched) {
      const entries = this.fragments.itemsOf(number);
      const content = esadiContent(number === 0 ? parameters : undefined, entries);
      this.flooding.originator.publish(esadiLspId(this.host.system, number), content);
    }
  }

  /** Returns what was wrong with the PDU, or with parts of it. */
  receive(payload: Buffer): readonly Refused[] {
    // RFC 7357 §4.3
    if (this.neighbors.size === 0 || this.flooding.receiveRepeat(this.circuit, payload)) return [];
    const decoded = openPdu(payload, this.host.keys()?.accepted);
    if ('reason' in decoded) return [decoded];
    const { pdu, bytes } = decoded;
    if (!('scope' in pdu) || pdu.scope !== E_L1CS) return [{ reason: 'pdu-unsupported-scope' }];
    // An LSP may come a moment before the core LSP that makes its originator a neighbour, so it is kept.
    if (pdu.kind !== 'lsp' && !this.neighbors.has(systemOf(pdu.source))) return [];
    const reason = this.flooding.receive(this.circuit, pdu, bytes);
    return reason ? [{ reason }] : decoded.ignored;
  }

  /** Sends the final LSPs of RFC 7357 §5.2, and returns a sequence number that is above all of ours. */
  close(): number {
    this.stall.stop();
    const finals = this.flooding.withdraw();
    if (this.neighbors.size > 0) for (const { bytes } of finals) this.multicast(bytes);
    // A number near the end of the range was forced on us, and must not follow us into other labels.
    return (
      finals.reduce(
        (highest, { sequence }) => (sequence < 2 ** 31 ? Math.max(highest, sequence) : highest),
        0,
      ) + 1
    );
  }

  private progressed(): void {
    if (this.stalled || this.stall.running) this.stall.start(STALL);
    this.stalled = false;
  }

  /** RFC 7357 §3 */
  private elect(except?: SystemId): SystemId | undefined {
    const priority = (system: SystemId): number => (this.parameters.get(system) ?? ESADI_DEFAULTS).priority;
    let winner: SystemId | undefined;
    for (const system of [this.host.system, ...this.neighbors]) {
      if (system === except || this.frozen.has(system)) continue;
      if (!winner || (priority(system) - priority(winner) || Number(system > winner)) > 0) winner = system;
    }
    return winner;
  }

  private noteParameters(system: SystemId, lsp: Lsp | undefined): void {
    const silent = {
      kind: 'esadi-parameters',
      ...ESADI_DEFAULTS,
      unicast: false,
      pushStatus: 'none',
    } as const;
    if (lsp) this.parameters.set(system, parametersIn(lsp.tlvs) ?? silent);
    else this.parameters.delete(system);
  }
}
