// What a function is made of: its parameters, which read their own arguments, and its work.
import { findChoice, quote, RingtreeError } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import { shorten } from '../../base/text.js';
import { TimeZone } from '../../base/time-zone.js';
import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { EventQuerier } from '../querier.js';
import { compile, type RegexContext } from '../regex.js';
import type { Rollup } from '../selectors.js';
import type { Curve } from './curve.js';
import { parseInterval } from './interval.js';
import { nearestName } from './mistake.js';
import { MOMENT_FORMS, parseGraphiteTime } from './moment.js';
import { REDUCER_NAMES, type ReducerName } from './reducers.js';
import type { Literal } from './syntax.js';

/** A name is repeated for each series. */
const MAX_STRING_LENGTH = 1024;

/** What a function may ask of the evaluation. */
export interface Scope {
  readonly period: Period;
  readonly limits: Limits;
  readonly nowSec: number;
  readonly timeZone: TimeZone;
  /** The series that `stacked` has piled up in this request so far, by the name of their stack. */
  readonly stacks: Map<string, readonly Curve[]>;
  readonly events: EventQuerier | undefined;
  /** Counts values that are about to be held, and throws if they are too many. */
  hold(valueCount: number): void;
  /** The series of each of some targets that the function has put together itself. */
  evaluate(targets: readonly string[]): Work<Curve[][]>;
}

/** An argument's series in a period of the function's choice. */
export type DeferredSeries = (period: Period) => Work<Curve[]>;

/** A time such as `today`, which depends on the request. */
export type Moment = (scope: Scope) => number;

/** Its first keys are those of Graphite's `/functions`. */
export interface Parameter<Value = unknown> {
  readonly name: string;
  readonly type: string;
  readonly required?: boolean;
  readonly multiple?: boolean;
  readonly default?: string | number | boolean;
  readonly options?: readonly string[];
  readonly suggestions?: readonly (string | number)[];
  /** In words, for a message. */
  readonly expected: string;
  /** Whether what `read` does not take is a path or a call. */
  readonly takesSeries?: boolean;
  /** Whether the function gets `DeferredSeries` in place of the series. */
  readonly isDeferred?: boolean;
  /** Whether `read` gives tag matchers, and the function gets the series that pass all of them. */
  readonly selectsByTags?: boolean;
  /** Returns nothing for an argument that is not of its type. */
  readonly read: (literal: Literal, context: RegexContext) => Value | undefined;
  /** The value without an argument. */
  readonly defaultValue?: Value;
}

export type Values<Parameters> = {
  -readonly [Index in keyof Parameters]: Parameters[Index] extends Parameter<infer Value>
    ? Value
    : never;
};

export interface Definition<Parameters extends readonly Parameter[] = readonly Parameter[]> {
  readonly name: string;
  /** Graphite's other names for it. */
  readonly aliases?: readonly string[];
  readonly description: string;
  readonly parameters: Parameters;
  /** The seconds to add to the period in which its series are found. They are not there yet. */
  shift?(...args: Values<Parameters>): number;
  /** How the roll-ups within its arguments are combined. */
  rollup?(...args: Values<Parameters>): Rollup;
  apply(scope: Scope, ...args: Values<Parameters>): Work<Curve[]>;
}

/** Gives `apply` the types of the parameters. */
export function define<const Parameters extends readonly Parameter[]>(
  definition: Definition<Parameters>,
): Definition {
  return definition;
}

/** For a mistake that only a function itself can see. The evaluation adds its position. */
export function refuse(problem: string): never {
  throw new RingtreeError('ERR_INVALID_ARGUMENT', problem);
}

export function parameter<Value>(
  type: string,
  expected: string,
  read: Parameter<Value>['read'],
): (name: string, suggestions?: Parameter['suggestions']) => Parameter<Value> {
  return (name, suggestions) => ({ name, type, required: true, suggestions, expected, read });
}

/** Grafana quotes the arguments of the types that it does not know, so quotes change nothing. */
function toNumber({ text }: Literal): number | undefined {
  const isNumber =
    text.length < MAX_STRING_LENGTH && /^[+-]?(\d+\.?|\.\d)\d*(e[+-]?\d+)?$/i.test(text.trim());
  return isNumber && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

function toInteger(literal: Literal): number | undefined {
  const number = toNumber(literal);
  return Number.isSafeInteger(number) ? number : undefined;
}

function toText({ kind, text }: Literal): string | undefined {
  if (text.length > MAX_STRING_LENGTH)
    refuse(`${quote(text)} is over ${MAX_STRING_LENGTH} characters`);
  return kind === 'string' ? text : undefined;
}

export interface Interval {
  readonly text: string;
  readonly seconds: number;
}

function toInterval(literal: Literal): Interval | undefined {
  const text = (toText(literal) ?? literal.text).trim();
  const seconds = parseInterval(text);
  return Number.isNaN(seconds) ? undefined : { text, seconds };
}

export const float = parameter('float', 'a number', toNumber);
export const integer = parameter('integer', 'a whole number', toInteger);
export const interval = parameter('interval', 'an interval such as "5min"', toInterval);
export const string = parameter('string', 'a text in quotes', (literal) => {
  return toText(literal) ?? (toNumber(literal) === undefined ? undefined : literal.text.trim());
});
/** A name for series. A long one, as from a variable's "All", loses its middle. */
export function label(name: string): Parameter<string> {
  const given = string(name);
  const read: Parameter<string>['read'] = (literal, context) =>
    given.read({ ...literal, text: shorten(literal.text, MAX_STRING_LENGTH) }, context);
  return { ...given, read };
}
export const boolean = parameter('boolean', 'true or false', ({ text }) => {
  const word = findChoice(text, ['true', 'false', '1', '0']);
  return word && (word === 'true' || word === '1');
});
export const integerOrInfinity = parameter('intOrInf', 'a whole number or INF', (literal) => {
  return findChoice(literal.text, ['inf', 'infinity']) ? Infinity : toInteger(literal);
});
export const integerOrInterval = parameter(
  'intOrInterval',
  'a number of points or an interval such as "5min"',
  (literal) => toInteger(literal) ?? toInterval(literal),
);
export const node = parameter('node', "a segment's number", toInteger);
export const moment = parameter<Moment>('date', `a time: ${MOMENT_FORMS}`, ({ text }) => {
  // The year 2000 has every date, and the request is not known yet.
  const isTime = !Number.isNaN(parseGraphiteTime(text, Date.UTC(2000, 0) / 1000, TimeZone.UTC));
  if (!isTime) return undefined;
  return ({ nowSec, timeZone }) => {
    const timeSec = parseGraphiteTime(text, nowSec, timeZone);
    return Number.isNaN(timeSec) ? refuse(`${quote(text)} is not a time this year`) : timeSec;
  };
});
export const nodeOrTag = parameter(
  'nodeOrTag',
  "a segment's number or a tag in quotes",
  (literal) => toInteger(literal) ?? toText(literal),
);
export const regex = parameter('string', 'a regular expression in quotes', (literal, context) => {
  return literal.kind === 'string' ? compile(literal.text, context) : undefined;
});

export function series(name = 'seriesList'): Parameter<Curve[]> {
  const expected = 'a path without quotes, or a function';
  return {
    ...parameter<Curve[]>('seriesList', expected, () => undefined)(name),
    takesSeries: true,
  };
}

export function deferredSeries(): Parameter<DeferredSeries> {
  return { ...(series() as Parameter<never>), isDeferred: true };
}

/** Its type is that of series, as Grafana's editor would put those of any other type in quotes. */
export function seriesOrNumber(name: string): Parameter<Curve[] | number> {
  return { ...series(name), expected: 'a number or series', read: toNumber };
}

export function choice<Option extends string>(
  name: string,
  type: string,
  options: readonly Option[],
): Parameter<Option> {
  const read = ({ text }: Literal): Option =>
    findChoice(text, options) ??
    refuse(`${quote(text)} is not known; the nearest is "${nearestName(text, options)}"`);
  return { ...parameter(type, `one of ${options.join(', ')}`, read)(name), options };
}

export function reducerName(name = 'func'): Parameter<ReducerName> {
  const given = choice(name, 'aggFunc', REDUCER_NAMES);
  return {
    ...given,
    // Graphite's `aggregate` takes `sumSeries` for `sum`.
    read: (literal, context) =>
      given.read({ ...literal, text: literal.text.replace(/Series$/, '') }, context),
  };
}

/** An optional interval, whose default is the first of the suggestions. */
export function intervalOr(name: string, suggestions: readonly string[]): Parameter<Interval> {
  const text = suggestions[0]!;
  const defaultValue = { text, seconds: parseInterval(text) };
  return { ...optional(interval(name, suggestions), defaultValue), default: text };
}

/** For a required parameter: what Grafana's editor inserts until the user types something. */
export function startingAs<Value>(
  given: Parameter<Value>,
  first: string | number,
): Parameter<Value> {
  return { ...given, default: first };
}

export function optional<Value>(given: Parameter<Value>): Parameter<Value | undefined>;
export function optional<Value>(given: Parameter<Value>, defaultValue: Value): Parameter<Value>;
export function optional<Value>(given: Parameter<Value>, defaultValue?: Value): Parameter<Value> {
  const shown = defaultValue === Infinity ? 'INF' : (defaultValue as Parameter['default']);
  return { ...given, required: undefined, default: shown, defaultValue };
}

/** It takes all further arguments. */
export function many<Value>(given: Parameter<Value>): Parameter<Value[]> {
  return { ...(given as Parameter<never>), multiple: true };
}
