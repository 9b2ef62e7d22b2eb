import { setTimeout as delay } from 'node:timers/promises';
import type { KubeObject, ObjectMeta } from '../object.ts';
import type { Collection, Selection, WatchEvent } from './collection.ts';
import { ApiError, retryAfterMs } from './errors.ts';

export interface MirrorTiming {
  /** The longest silence that a watch is trusted through. The server is asked to end each watch sooner. */
  readonly idleMs: number;
  readonly firstRetryMs: number;
  readonly longestRetryMs: number;
}

const TIMING: MirrorTiming = { idleMs: 45_000, firstRetryMs: 200, longestRetryMs: 5000 };
/** A watch that ends sooner is retried like one that failed, so that it cannot spin. */
const SHORTEST_SOUND_WATCH_MS = 500;

export interface MirrorOptions<T, Kept> extends Selection {
  /** What to keep of each object. By default, all but its `managedFields`. */
  readonly project?: (object: T) => Kept;
  /**
   * Called once `items` has the change; after a list, once it has them all. An object that was replaced by
   * another of its name is reported as removed, and then as added.
   */
  onChange?(this: void, key: string, after: Kept | undefined, before: Kept | undefined): void;
  /** Called after each complete list, even an empty one. */
  readonly onList?: () => void;
  /** Called for each failure, a callback's included. The mirror carries on. */
  readonly onError?: (error: Error) => void;
  /**
   * `project` tells for itself whether an object has changed, by giving the same value as before. No UIDs or versions
   * are then kept, which in a large label take a sixth of the room.
   */
  readonly projectsAlike?: boolean;
  readonly pageSize?: number;
  readonly timing?: Partial<MirrorTiming>;
}

/** An object's UID and resourceVersion. As one string they take half the room, which tells in a large label. */
type Version = string;

function versionOf({ uid, resourceVersion }: ObjectMeta): Version {
  return [uid, resourceVersion].join(' ');
}

function uidOf(version: Version | undefined): string | undefined {
  return version?.slice(0, version.indexOf(' '));
}

/** `name`, or `namespace/name`. */
export function keyOf({ name, namespace }: { name: string; namespace?: string }): string {
  return namespace ? `${namespace}/${name}` : name;
}

/** A copy of some objects, kept current by listing and watching from its construction until `stop`. */
export class Mirror<T extends KubeObject, Kept = T> {
  /** Whether `items` has ever been complete. */
  synced = false;
  /** Resolves when it first is, or when the mirror is stopped. */
  readonly ready: Promise<void>;
  /** Why the copy may be out of date. */
  failure: Error | undefined;
  /** When the copy was last known to be current, or else when the mirror was made. */
  heardAt = new Date();
  private kept = new Map<string, Kept>();
  private versions = new Map<string, Version>();
  private resourceVersion: string | undefined;
  private readonly timing: MirrorTiming;
  private readonly stopping = new AbortController();

  constructor(
    private readonly collection: Collection<T>,
    private readonly options: MirrorOptions<T, Kept> = {},
  ) {
    this.timing = { ...TIMING, ...options.timing };
    collection.activity.mirrors.set(this, collection.kind.plural);
    this.ready = new Promise((resolve) => void this.run(resolve));
  }

  /** By `keyOf`. A list replaces the map, and keeps the values that have not changed. */
  get items(): ReadonlyMap<string, Kept> {
    return this.kept;
  }

  /** 0 while the watch is sound. Otherwise, the time since the copy was last known to be current. */
  get staleMs(): number {
    return this.synced && !this.failure ? 0 : Math.max(1, Date.now() - this.heardAt.getTime());
  }

  stop(): void {
    this.collection.activity.mirrors.delete(this);
    this.stopping.abort();
  }

  private async run(becomeReady: () => void): Promise<void> {
    const { signal } = this.stopping;
    const { firstRetryMs, longestRetryMs } = this.timing;
    let failures = 0;
    while (!signal.aborted) {
      let askedMs = 0;
      try {
        // What broke the watch may have been a restore from a backup.
        if (this.failure && this.resourceVersion)
          await this.collection.confirm(this.resourceVersion, { signal });
        const from = this.resourceVersion ?? (await this.list());
        becomeReady();
        const started = performance.now();
        await this.watch(from);
        if (performance.now() - started > SHORTEST_SOUND_WATCH_MS) {
          failures = 0;
          continue;
        }
      } catch (error) {
        if (signal.aborted) break;
        if (needsList(error)) this.resourceVersion = undefined;
        this.failure = this.report(error);
        askedMs = retryAfterMs(error);
      }
      const wait = Math.min(longestRetryMs, firstRetryMs * 2 ** failures++);
      await delay(askedMs + wait * (0.5 + Math.random() / 2), undefined, { signal }).catch(() => undefined);
    }
    becomeReady();
  }

  /** Nothing changes until the last page has come. */
  private async list(): Promise<string> {
    const { fieldSelector, labelSelector, pageSize, projectsAlike } = this.options;
    const { signal } = this.stopping;
    const [kept, versions] = [new Map<string, Kept>(), new Map<string, Version>()];
    const listed = await this.collection.each(
      { fieldSelector, labelSelector, pageSize, signal },
      (object) => {
        const key = keyOf(object.metadata);
        const version = versionOf(object.metadata);
        kept.set(
          key,
          version === this.versions.get(key) ? (this.kept.get(key) as Kept) : this.project(object),
        );
        if (!projectsAlike) versions.set(key, version);
      },
    );
    signal.throwIfAborted();
    const [keptBefore, versionsBefore] = [this.kept, this.versions];
    [this.kept, this.versions, this.resourceVersion, this.synced] = [kept, versions, listed, true];
    this.heard();
    for (const [key, before] of keptBefore) if (!kept.has(key)) this.tell(key, undefined, before);
    for (const [key, after] of kept) {
      const [known, before] = [versionsBefore.get(key), keptBefore.get(key)];
      if (projectsAlike ? before !== after : known !== versions.get(key)) this.tellOfPut(key, known, before);
    }
    this.guarded(() => this.options.onList?.());
    return listed;
  }

  /** A quiet watch cannot be told from a cut one, so each is short, and its end is the sign of life. */
  private async watch(resourceVersion: string): Promise<void> {
    const { fieldSelector, labelSelector } = this.options;
    const { idleMs: timeoutMs } = this.timing;
    const { signal } = this.stopping;
    const timeoutSeconds = Math.max(1, Math.floor((timeoutMs / 1000) * (0.55 + Math.random() / 4)));
    // An answer's header proves little, as a refusal of the resourceVersion comes just after it.
    let unrefused: NodeJS.Timeout | undefined;
    try {
      await this.collection.watch(
        { fieldSelector, labelSelector, resourceVersion, timeoutSeconds, timeoutMs, signal },
        () => (unrefused = setTimeout(() => this.heard(), SHORTEST_SOUND_WATCH_MS)),
        (event) => this.apply(event),
      );
    } finally {
      clearTimeout(unrefused);
    }
    if (!this.failure) this.heard();
  }

  private apply({ type, object }: WatchEvent<T>): void {
    if (this.stopping.signal.aborted) return;
    const { uid, resourceVersion } = object.metadata;
    const key = keyOf(object.metadata);
    const [known, before] = [this.versions.get(key), this.kept.get(key)];
    if (type === 'ADDED' || type === 'MODIFIED') {
      this.kept.set(key, this.project(object));
      if (!this.options.projectsAlike) this.versions.set(key, versionOf(object.metadata));
      this.tellOfPut(key, known, before);
    } else if (type === 'DELETED' && (this.options.projectsAlike || uidOf(known) === uid)) {
      this.kept.delete(key);
      this.versions.delete(key);
      this.tell(key, undefined, before);
    }
    this.resourceVersion = resourceVersion;
    this.heard();
  }

  private heard(): void {
    this.heardAt = new Date();
    this.failure = undefined;
  }

  private project(object: T): Kept {
    Reflect.deleteProperty(object.metadata, 'managedFields');
    return this.options.project ? this.options.project(object) : (object as unknown as Kept);
  }

  private tellOfPut(key: string, known: Version | undefined, before: Kept | undefined): void {
    const replaced = known !== undefined && uidOf(known) !== uidOf(this.versions.get(key));
    if (replaced) this.tell(key, undefined, before);
    this.tell(key, this.kept.get(key), replaced ? undefined : before);
  }

  private tell(key: string, after: Kept | undefined, before: Kept | undefined): void {
    this.guarded(() => this.options.onChange?.(key, after, before));
  }

  private guarded(callback: () => void): void {
    try {
      callback();
    } catch (error) {
      this.report(error);
    }
  }

  private report(thrown: unknown): Error {
    const error = thrown instanceof Error ? thrown : new Error(String(thrown));
    this.options.onError?.(error);
    return error;
  }
}

/** The server has forgotten our resourceVersion (410), or was restored to a time before it (504). */
function needsList(error: unknown): boolean {
  return error instanceof ApiError && [400, 404, 410, 504].includes(error.code);
}
