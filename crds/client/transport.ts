import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { Agent, request } from 'node:https';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../message-of.ts';
import { ApiActivity } from './activity.ts';
import type { Credentials } from './credentials.ts';
import { ApiError, type FailureStatus, retryAfterMs } from './errors.ts';
import { ListReader, type ListMeta } from './list-reader.ts';

/** Below the API server's 90 s, so that it never closes a connection just as we reuse it. */
const IDLE_CONNECTION_MS = 60_000;
const MOST_CONNECTIONS = 16;

export interface Call {
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  readonly path: string;
  readonly query?: Readonly<Record<string, string | number | boolean | undefined>>;
  readonly body?: unknown;
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

/** HTTPS to the API server. Every failure is an ApiError. */
export class Transport {
  private readonly requests = new Agent({
    keepAlive: true,
    maxSockets: MOST_CONNECTIONS,
    timeout: IDLE_CONNECTION_MS,
  });
  /** Apart, since a watch holds its connection and must not starve the requests. */
  private readonly streams = new Agent();
  /** The deadlines of requests that wait for a connection. */
  private readonly queued = new Set<Deadline>();

  constructor(
    private readonly credentials: Credentials,
    private readonly userAgent: string,
    private readonly timeoutMs: number,
    readonly activity = new ApiActivity(),
  ) {}

  json<T>(call: Call): Promise<T> {
    return this.ask(call, async (response) => JSON.parse(await text(response)) as T);
  }

  /** One page of a list. Each item is passed on as soon as it has come. */
  list<Item>(call: Call, take: (item: Item) => void): Promise<ListMeta> {
    return this.ask(call, async (response) => {
      const reader = new ListReader(take);
      for await (const chunk of response as AsyncIterable<Buffer>) reader.add(chunk);
      return reader.end();
    });
  }

  private async ask<T>(call: Call, read: (response: IncomingMessage) => Promise<T>): Promise<T> {
    const limit = new Deadline(call.timeoutMs ?? this.timeoutMs, call.signal);
    // A queue that moves is no sign of a dead server, and giving up in it would only bring the same requests again.
    if (call.timeoutMs === undefined) this.queued.add(limit);
    try {
      const response = await this.open(call, this.requests, limit, () => this.queued.delete(limit));
      const answer = await read(response);
      for (const waiting of this.queued) if (!waiting.expired) waiting.extend();
      return answer;
    } catch (error) {
      // Whatever silenced this connection has silenced the idle ones, and each would cost a timeout.
      if (limit.expired) for (const idle of Object.values(this.requests.freeSockets).flat()) idle?.destroy();
      throw this.failure(call, error, limit);
    } finally {
      this.queued.delete(limit);
      limit.clear();
    }
  }

  /** Passes on each line of the answer. `timeoutMs` is the longest silence. */
  async stream(call: Call, onOpen: () => void, onLine: (line: string) => void): Promise<void> {
    const limit = new Deadline(call.timeoutMs ?? this.timeoutMs, call.signal);
    const opening = new Deadline(this.timeoutMs, limit.signal);
    try {
      const response = await this.open(call, this.streams, opening);
      opening.disarm();
      onOpen();
      let rest = '';
      for await (const chunk of response.setEncoding('utf8') as AsyncIterable<string>) {
        limit.extend();
        const lines = (rest + chunk).split('\n');
        rest = lines.pop() ?? '';
        for (const line of lines) if (line) onLine(line);
      }
    } catch (error) {
      throw this.failure(call, error, opening.expired ? opening : limit);
    } finally {
      opening.clear();
      limit.clear();
    }
  }

  close(): void {
    this.requests.destroy();
    this.streams.destroy();
  }

  /** The server has done nothing about a request that it answers with 401 or 429, so even a write can be repeated. */
  private async open(
    call: Call,
    agent: Agent,
    limit: Deadline,
    onConnection?: () => void,
  ): Promise<IncomingMessage> {
    let patienceMs = limit.ms / 2;
    for (let attempt = 1; ; attempt++) {
      const response = await this.send(call, agent, limit.signal, onConnection);
      const { statusCode = 0, headers } = response;
      if (statusCode >= 200 && statusCode < 300) return response;
      const status = statusIn(await text(response), `${call.method} ${call.path} got ${statusCode}`);
      const retryAfterSeconds = Number(headers['retry-after']) || status.details?.retryAfterSeconds;
      const error = ApiError.from(
        { ...status, details: { ...status.details, retryAfterSeconds } },
        statusCode,
      );
      // Spread out, since every node may have been told the same.
      const waitMs = retryAfterMs(error) * (1 + Math.random() / 4);
      patienceMs -= waitMs;
      if (statusCode === 401 && attempt === 1 && this.credentials.forget) this.credentials.forget();
      else if (statusCode === 429 && waitMs > 0 && patienceMs > 0)
        await delay(waitMs, undefined, { signal: limit.signal });
      else throw error;
    }
  }

  private async send(
    call: Call,
    agent: Agent,
    signal: AbortSignal,
    onConnection?: () => void,
  ): Promise<IncomingMessage> {
    const { method, path, query = {}, body } = call;
    const url = new URL(this.credentials.server.replace(/\/$/, '') + path);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));
    const options = await this.credentials.options();
    const payload = body === undefined ? undefined : JSON.stringify(body);
    const headers = {
      ...(options.headers as OutgoingHttpHeaders | undefined),
      Accept: 'application/json',
      'User-Agent': this.userAgent,
      ...(payload !== undefined && {
        'Content-Type': method === 'PATCH' ? 'application/merge-patch+json' : 'application/json',
        'Content-Length': Buffer.byteLength(payload),
      }),
    };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      signal.throwIfAborted();
      // A request that waits for a connection does not notice its signal until it gets one.
      signal.addEventListener('abort', () => reject(new Error('cancelled')), { once: true });
      request(url, { ...options, method, headers, agent, signal }, resolve)
        .on('socket', () => onConnection?.())
        .on('error', reject)
        .end(payload);
    }).catch((error: unknown) => {
      if (!call.signal?.aborted) this.activity.answered(method, 0);
      throw error;
    });
    this.activity.answered(method, response.statusCode ?? 0);
    return response;
  }

  private failure({ method, path }: Call, error: unknown, limit: Deadline): ApiError {
    if (error instanceof ApiError) return error;
    const why = limit.expired ? `nothing came for ${limit.ms / 1000} s` : messageOf(error);
    const message = `no answer from the API server at ${this.credentials.server} to ${method} ${path}: ${why}`;
    return new ApiError(0, 'Unreachable', message);
  }
}

/** A load balancer, or a server without our CRDs, answers in plain text. */
function statusIn(body: string, what: string): FailureStatus {
  try {
    const status = JSON.parse(body) as FailureStatus;
    if (typeof status.message === 'string') return status;
  } catch {
    // Worded below.
  }
  return { message: `${what}: ${body.trim().slice(0, 200)}` };
}

/** AbortSignal.any keeps a reference from a long-lived signal to every signal made from it. */
class Deadline {
  expired = false;
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  private readonly timer: NodeJS.Timeout;
  private readonly abort = (): void => this.controller.abort();

  constructor(
    readonly ms: number,
    private readonly parent: AbortSignal | undefined,
  ) {
    this.timer = setTimeout(() => {
      this.expired = true;
      this.abort();
    }, ms);
    if (parent?.aborted) this.abort();
    parent?.addEventListener('abort', this.abort);
  }

  extend(): void {
    this.timer.refresh();
  }

  disarm(): void {
    clearTimeout(this.timer);
  }

  clear(): void {
    this.disarm();
    this.parent?.removeEventListener('abort', this.abort);
  }
}
