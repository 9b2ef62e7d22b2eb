/** The API server's `Status`, as it reports a failure. */
export interface FailureStatus {
  readonly code?: number;
  readonly reason?: string;
  readonly message?: string;
}

/** Any failed request. */
export class ApiError extends Error {
  override readonly name = 'ApiError';

  constructor(
    /** The HTTP status, or 0 if there was no answer. A write that got none may still have been made. */
    readonly code: number,
    /** Kubernetes' word, such as NotFound, AlreadyExists, Conflict, Invalid or Expired; or Unreachable. */
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }

  static from(status: FailureStatus, code = status.code ?? 500): ApiError {
    return new ApiError(
      code,
      status.reason ?? 'Unknown',
      status.message ?? `the API server answered ${code}`,
    );
  }
}

export function isNotFound(error: unknown): boolean {
  return error instanceof ApiError && error.code === 404;
}

export function isAlreadyExists(error: unknown): boolean {
  return error instanceof ApiError && error.reason === 'AlreadyExists';
}

/** The object changed since it was read, or a precondition failed. */
export function isConflict(error: unknown): boolean {
  return error instanceof ApiError && error.reason === 'Conflict';
}

/** The same request may succeed later. */
export function isTransient(error: unknown): boolean {
  return error instanceof ApiError && (error.code === 0 || error.code === 429 || error.code >= 500);
}
