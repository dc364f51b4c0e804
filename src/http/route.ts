// A route's declaration. The same object checks each request and describes the route in OpenAPI.
import type { Context } from 'koa';
import type { ZodType } from 'zod';
import type { Scope } from '../auth/tokens.js';
import type { Limits } from '../base/limits.js';
import type { Parameters, ParameterValues } from './parameters.js';

export type Method = 'GET' | 'POST' | 'DELETE';

/** The scope that a token needs for a route. A public route must not reveal any data. */
export type Access = Scope | 'public';

/** How a route reads its body, and how the OpenAPI document describes that body. */
export interface Body<Value> {
  readonly read: (ctx: Context, limits: Limits) => Promise<Value>;
  /** Whether a wrong parameter is refused before the body is received. By default it is after. */
  readonly isReadLast?: boolean;
  readonly content?: {
    readonly mediaType: string;
    readonly shape: ZodType;
    readonly example: unknown;
  };
  /** The fields of a form, which `read` accepts in the query string as well as in the body. */
  readonly fields?: Parameters;
}

export interface Route<Declared extends Parameters = Parameters, Value = unknown> {
  readonly method: Method | readonly Method[];
  /** A segment such as `:cluster` is a parameter. */
  readonly path: string | readonly string[];
  readonly access: Access;
  /** A parameter of the query string that gives the token, where no header does. */
  readonly tokenParameter?: string;
  readonly summary: string;
  /** A parameter that the path does not name is read from the query string. */
  readonly parameters?: Declared;
  readonly body?: Body<Value>;
  /** An example of the answer, from which its schema is derived. A string stands for text. */
  readonly answer?: unknown;
  /** The media type of a text answer, where that is not `text/plain`. */
  readonly answerType?: string;
  /** The status of a success, where that is not 200. */
  readonly status?: number;
}

/** Runs once the request has passed the guard and all checks of the route's declaration. */
export type Handler<Declared extends Parameters, Value> = (
  ctx: Context,
  request: { readonly parameters: ParameterValues<Declared>; readonly body: Value },
) => void | Promise<void>;
