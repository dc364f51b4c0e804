// The page's client for the server's routes.
import type { Found, Listing, Status, TargetPath } from './answers.js';
import type { Period } from './range.js';

// `/api/alerts`, `/api/site` and `/query` serve other clients too. These are the parts that the page reads.

export interface Alert {
  readonly id: string;
  readonly path: string;
  readonly state: 'pending' | 'firing';
  readonly level: string;
  readonly value: number | null;
  /** In seconds. */
  readonly since: number;
}

export interface Instance {
  readonly name: string;
  readonly isUp: boolean;
  readonly isLeader: boolean;
  readonly isLeaving: boolean;
  readonly partitions: number;
  readonly incoming: number;
  readonly outgoing: number;
  readonly series: number | null;
  readonly lag: number | null;
}

export interface Site {
  readonly name: string;
  /** The one that has answered. */
  readonly instance: string;
  readonly replicas: number;
  readonly isSettled: boolean;
  readonly unreachablePartitions: number;
  readonly instances: readonly Instance[];
}

export interface Annotated {
  readonly meta?: { readonly notices: readonly { readonly text: string }[] };
}

export interface Line extends Annotated {
  readonly target: string;
  readonly unit?: string;
  readonly datapoints: readonly (readonly [value: number | null, timeMs: number])[];
}

export interface Table extends Annotated {
  readonly columns: readonly { readonly text: string }[];
  readonly rows: readonly (readonly unknown[])[];
}

export interface Query {
  readonly targets: readonly string[];
  readonly period: Period;
  readonly pointCount?: number;
  readonly payload?: object;
}

/** The status is 0 where no answer came. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly code?: string,
  ) {
    super(message);
  }
}

/** Whether the server refused a target or a range, which only the user can correct. */
export function isMistake(error: unknown): error is ApiError {
  return error instanceof ApiError && (error.status === 400 || error.status === 413);
}

/** The server's own address as the browser sees it, with any proxy's prefix. */
export function serverUrl(route: string): URL {
  return new URL(`../${route}`, location.href);
}

export class Api {
  /** How far the server's clock is ahead of the browser's. */
  private skewMs = 0;

  constructor(private readonly token: () => string | undefined) {}

  /** By the server's clock, which is the one that stamps the samples. */
  get nowMs(): number {
    return Date.now() + this.skewMs;
  }

  async status(signal: AbortSignal): Promise<Status> {
    const status = await this.send<Status>('api/status', { signal });
    this.skewMs = status.nowMs - Date.now();
    return status;
  }

  async alerts(signal: AbortSignal): Promise<Alert[]> {
    return (await this.send<{ alerts: Alert[] }>('api/alerts', { signal })).alerts;
  }

  site(signal: AbortSignal): Promise<Site> {
    return this.send('api/site', { signal });
  }

  level(path: string, limit: number): Promise<Listing> {
    return this.send(`api/tree?${queryOf({ path, limit: String(limit) })}`, {});
  }

  find(text: string, limit: number, signal: AbortSignal): Promise<Found> {
    return this.send(`api/find?${queryOf({ text, limit: String(limit) })}`, { signal });
  }

  /** Asks the server's parser which paths the targets read. Targets past a limit read none. */
  async paths(targets: readonly string[], signal?: AbortSignal): Promise<TargetPath[]> {
    if (targets.length === 0) return [];
    try {
      return await this.send('api/paths', {
        method: 'POST',
        body: JSON.stringify({ targets }),
        signal,
      });
    } catch (error) {
      if (isMistake(error)) return [];
      throw error;
    }
  }

  query(query: Query, signal: AbortSignal): Promise<(Line | Table)[]> {
    const { targets, period, pointCount, payload } = query;
    const body = JSON.stringify({
      range: { from: period.fromMs, to: period.toMs },
      maxDataPoints: pointCount,
      targets: targets.map((target) => ({ target, payload })),
    });
    return this.send('query', { method: 'POST', body, signal });
  }

  private async send<T>(route: string, init: RequestInit): Promise<T> {
    const headers = new Headers({ Accept: 'application/json' });
    if (init.body) headers.set('Content-Type', 'application/json');
    const token = this.token();
    if (token) headers.set('Authorization', `Bearer ${token}`);
    const response = await fetch(serverUrl(route), { ...init, headers, cache: 'no-store' }).catch(
      () => undefined,
    );
    // A proxy's own errors are no JSON.
    const answer: unknown = await response?.json().catch(() => undefined);
    init.signal?.throwIfAborted();
    if (!response) throw new ApiError(0, 'Ringtree does not answer');
    if (response.ok && answer !== undefined) return answer as T;
    const { message, code } = (answer ?? {}) as { message?: string; code?: string };
    const fallback = `the answer, with the status ${response.status}, is cut short or not Ringtree's`;
    throw new ApiError(response.status, message ?? fallback, code);
  }
}

function queryOf(parameters: Record<string, string>): string {
  return new URLSearchParams(parameters).toString();
}
