import type { BridgeId } from '../../wire/bpdu.ts';
import { compareIds } from '../../wire/ids.ts';
import { SECOND, Timer, type Clock } from '../clock.ts';

/** The range of Max Age in IEEE 802.1D. */
const MAX_AGE = { least: 6, most: 40 };

/** The spanning tree's root, as one port hears it (RFC 6325 §4.9.3.1). */
export class RootBridge {
  current: BridgeId | undefined;
  /** A root that is heard again after a gap, as when the carrier flaps, is no change. */
  private latest: BridgeId | undefined;
  private readonly ageing: Timer;

  constructor(
    clock: Clock,
    private readonly changed: (before: BridgeId | undefined, after: BridgeId | undefined) => void,
  ) {
    this.ageing = new Timer(clock, () => this.forget());
  }

  heard(root: BridgeId, maxAgeSeconds: number): void {
    this.ageing.start(Math.min(MAX_AGE.most, Math.max(MAX_AGE.least, maxAgeSeconds)) * SECOND);
    this.become(root);
  }

  forget(): void {
    this.ageing.stop();
    this.become(undefined);
  }

  private become(root: BridgeId | undefined): void {
    const { current, latest } = this;
    this.current = root;
    this.latest = root ?? latest;
    if (current?.mac !== root?.mac || current?.priority !== root?.priority) this.changed(latest, root);
  }
}

/** False where RFC 8139 §3.2.1 or §3.2.2 shows that the change is no merger of two LANs. */
export function mayBeMerger(before: BridgeId | undefined, after: BridgeId): boolean {
  if (!before) return true;
  return (
    after.mac !== before.mac && (after.priority - before.priority || compareIds(after.mac, before.mac)) < 0
  );
}
