import { quote } from '../fields.ts';
import type { KubeObject, ObjectMeta } from '../object.ts';
import type { ApiActivity } from './activity.ts';
import { ApiError, type FailureStatus, isNotFound } from './errors.ts';
import type { Kind } from './kinds.ts';
import type { Call, Transport } from './transport.ts';

const PAGE_SIZE = 500;

export type NewObject<T> = Omit<T, 'metadata'> & {
  metadata: Partial<ObjectMeta> & { generateName?: string };
};

/** RFC 7386: null removes a field and a list is replaced whole. `metadata.resourceVersion` is a precondition. */
export type MergePatch<T> = T extends readonly unknown[]
  ? T
  : T extends object
    ? { [Key in keyof T]?: MergePatch<T[Key]> | null }
    : T;

export type CallOptions = Pick<Call, 'timeoutMs' | 'signal'>;

export interface Selection {
  readonly fieldSelector?: string;
  readonly labelSelector?: string;
}

export interface ListOptions extends Selection, CallOptions {
  readonly pageSize?: number;
  /** Asked after each page, to end the list early. */
  readonly enough?: () => boolean;
}

export interface WatchEvent<T> {
  readonly type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK';
  readonly object: T;
}

export interface WatchOptions extends Selection, CallOptions {
  readonly resourceVersion: string;
  /** When the server is to end the watch. */
  readonly timeoutSeconds: number;
}

/** The objects of one kind. Reads are never from a stale cache. */
export class Collection<T extends KubeObject> {
  constructor(
    private readonly transport: Transport,
    readonly kind: Kind<T>,
    private readonly namespace: string | undefined,
  ) {}

  get activity(): ApiActivity {
    return this.transport.activity;
  }

  /** Undefined if there is none. */
  async get(name: string, options?: CallOptions): Promise<T | undefined> {
    try {
      return await this.transport.json<T>({ ...options, method: 'GET', path: this.path(name) });
    } catch (error) {
      if (isNotFound(error)) return undefined;
      throw error;
    }
  }

  async create(object: NewObject<T>, options?: CallOptions): Promise<T> {
    return this.transport.json({ ...options, method: 'POST', path: this.path(), body: this.typed(object) });
  }

  /** Fails with a conflict if the object has changed since its `resourceVersion`. */
  async replace(object: T, options?: CallOptions): Promise<T> {
    const path = this.path(object.metadata.name);
    return this.transport.json({ ...options, method: 'PUT', path, body: this.typed(object) });
  }

  async patch(name: string, patch: MergePatch<T>, options?: CallOptions): Promise<T> {
    return this.transport.json({ ...options, method: 'PATCH', path: this.path(name), body: patch });
  }

  /** `patch` is of the whole object: `{status}`, and perhaps `{metadata: {resourceVersion}}`. */
  async patchStatus(name: string, patch: MergePatch<T>, options?: CallOptions): Promise<T> {
    const path = `${this.path(name)}/status`;
    return this.transport.json({ ...options, method: 'PATCH', path, body: patch });
  }

  /** False if there was none. Fails with a conflict if a precondition does not hold. */
  async delete(
    name: string,
    { uid, resourceVersion }: { readonly uid?: string; readonly resourceVersion?: string } = {},
    options?: CallOptions,
  ): Promise<boolean> {
    const body = { apiVersion: 'v1', kind: 'DeleteOptions', preconditions: { uid, resourceVersion } };
    try {
      await this.transport.json({ ...options, method: 'DELETE', path: this.path(name), body });
      return true;
    } catch (error) {
      if (isNotFound(error)) return false;
      throw error;
    }
  }

  async list(options?: ListOptions): Promise<T[]> {
    const items: T[] = [];
    await this.each(options ?? {}, (item) => items.push(item));
    return items;
  }

  /** Passes on each object as it comes, and returns the resourceVersion of the moment that they are all from. */
  async each(options: ListOptions, take: (item: T) => void): Promise<string> {
    const { fieldSelector, labelSelector, pageSize: limit = PAGE_SIZE, timeoutMs, signal } = options;
    for (let next: string | undefined; ;) {
      const query = { fieldSelector, labelSelector, limit, continue: next };
      const metadata = await this.transport.list(
        { method: 'GET', path: this.path(), query, timeoutMs, signal },
        take,
      );
      next = metadata.continue;
      if (!next || options.enough?.()) return metadata.resourceVersion;
    }
  }

  /** Fails with 504 if the server has not come that far. A watch from there would just stay silent. */
  async confirm(resourceVersion: string, options?: CallOptions): Promise<void> {
    const query = { resourceVersion, resourceVersionMatch: 'NotOlderThan', limit: 1 };
    await this.transport.json({ ...options, method: 'GET', path: this.path(), query });
  }

  /** One watch, until the server ends it. A Mirror keeps one going. */
  watch(options: WatchOptions, onOpen: () => void, onEvent: (event: WatchEvent<T>) => void): Promise<void> {
    const { timeoutMs, signal, ...parameters } = options;
    const query = { ...parameters, watch: true, allowWatchBookmarks: true };
    const call: Call = { method: 'GET', path: this.path(), query, timeoutMs, signal };
    return this.transport.stream(call, onOpen, (line) => {
      const event = JSON.parse(line) as WatchEvent<T> | { type: 'ERROR'; object: FailureStatus };
      if (event.type === 'ERROR') throw ApiError.from(event.object);
      onEvent(event);
    });
  }

  private typed(object: object): object {
    return { ...object, apiVersion: this.kind.apiVersion, kind: this.kind.kind };
  }

  private path(name?: string): string {
    const { apiVersion, plural } = this.kind;
    const root = `${apiVersion.includes('/') ? '/apis' : '/api'}/${apiVersion}`;
    const scope = this.namespace === undefined ? '' : `/namespaces/${segment(this.namespace)}`;
    return `${root}${scope}/${plural}${name === undefined ? '' : `/${segment(name)}`}`;
  }
}

/** An empty name would address the whole collection, and dots its parent. */
function segment(name: string): string {
  if (/^\.{0,2}$/.test(name)) throw new ApiError(400, 'BadRequest', `${quote(name)} is not an object's name`);
  return encodeURIComponent(name);
}

/** Selects the objects whose fields have these values. */
export function fieldsEqual(fields: Readonly<Record<string, string>>): string {
  return Object.entries(fields)
    .map(([field, value]) => `${field}=${value.replace(/[\\,=]/g, '\\$&')}`)
    .join(',');
}
