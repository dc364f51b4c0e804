// From a target's syntax to calls whose functions exist, and whose arguments have their types.
import { findChoice, isUnavailable, quote, RingtreeError } from '../../base/errors.js';
import { LimitError } from '../../base/limits.js';
import { holdObjects } from '../../base/memory-meter.js';
import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { exceedsBytes } from '../../paths/path.js';
import type { RegexContext } from '../regex.js';
import type { Rollup, TagMatcher } from '../selectors.js';
import { toSelection } from '../tag-expressions.js';
import type { Definition, Parameter } from './definition.js';
import { countEdits, nearestName, TargetError } from './mistake.js';
import { Parser, type CallSyntax, type FunctionNames, type Syntax } from './syntax.js';
import { findFunction, FUNCTION_NAMES } from './table.js';

/** The most that a target's syntax takes on the heap, as in `f(a,a,a)`. */
const SYNTAX_BYTES_PER_CHARACTER = 64;

const NAMES: FunctionNames = {
  has: (name) => findFunction(name) !== undefined,
  resembles(name) {
    const nearest = nearestName(name, FUNCTION_NAMES);
    return countEdits(name.toLowerCase(), nearest.toLowerCase()) <= nearest.length / 4;
  },
};

/** A path or a pattern within a target, with what the functions around it ask of its selection. */
interface Leaf {
  readonly leaf: Expression;
  readonly period: Period;
  readonly rollup: Rollup | undefined;
}

/** A path or a pattern, a selection by tags, or a call of a function. */
export class Expression {
  constructor(
    readonly text: string,
    readonly call?: {
      readonly definition: Definition;
      /** For each parameter, its value, an expression, or a list of those. */
      readonly args: readonly unknown[];
      /** Runs the function's own work, and gives its refusals their position. */
      readonly locate: <T>(work: Work<T>) => Work<T>;
      /** For the targets that the function puts together itself. */
      readonly context: RegexContext;
    },
    /** For a selection by tags, whose text is that of the call to `seriesByTag`. */
    readonly matchers?: readonly TagMatcher[],
  ) {}

  /** The paths and patterns within it. */
  get paths(): string[] {
    return this.sources.flatMap(({ text, matchers }) => (matchers ? [] : text));
  }

  /** All within it that stands for stored series: the paths, and the selections by tags. */
  get sources(): Expression[] {
    const parts = this.call?.args.flat().filter((arg) => arg instanceof Expression);
    return parts ? parts.flatMap((part) => part.sources) : [this];
  }

  /**
   * The same as expressions, each with the period in which it is read for one of the whole. Those
   * within a deferred argument are left out, as their period is not known yet.
   */
  *leaves(period: Period, rollup?: Rollup): Generator<Leaf, void, undefined> {
    if (this.call === undefined) {
      yield { leaf: this, period, rollup };
      return;
    }
    const inner = this.periodOfArguments(period);
    const { args, definition } = this.call;
    const innerRollup = definition.rollup?.(...args) ?? rollup;
    for (const arg of args.filter((_, index) => !definition.parameters[index]!.isDeferred).flat())
      if (arg instanceof Expression) yield* arg.leaves(inner, innerRollup);
  }

  periodOfArguments({ start, end }: Period): Period {
    const shiftSec = this.call?.definition.shift?.(...this.call.args) ?? 0;
    return { start: start + shiftSec, end: end + shiftSec };
  }
}

/** Throws a `TargetError` for a mistake in a call. A target without any is taken as it is. */
export function* parseTarget(target: string, context: RegexContext): Work<Expression> {
  const { limits } = context;
  if (exceedsBytes(target, limits.target)) {
    throw LimitError.of(limits, 'target', `the target ${quote(target)} is too long`);
  }
  if (!target.includes('(')) return new Expression(target);
  holdObjects(SYNTAX_BYTES_PER_CHARACTER * target.length);
  yield;
  const syntax = yield* new Parser(target, limits, NAMES).parse();
  if (syntax.kind !== 'call') return new Expression(target);
  return yield* new Binder(target, context).bind(syntax);
}

export function signatureOf({ name, parameters }: Definition): string {
  const words = parameters.map((parameter) => {
    if (parameter.multiple) return `*${parameter.name}`;
    if (parameter.required) return parameter.name;
    const shown = parameter.default ?? 'None';
    const isQuoted = typeof shown === 'string' && shown !== 'None' && shown !== 'INF';
    return `${parameter.name}=${isQuoted ? `'${shown}'` : String(shown)}`;
  });
  return `${name}(${words.join(', ')})`;
}

class Binder {
  constructor(
    private readonly target: string,
    private readonly context: RegexContext,
  ) {}

  *bind(call: CallSyntax): Work<Expression> {
    const definition = findFunction(call.name);
    if (definition === undefined) {
      const nearest = nearestName(call.name, FUNCTION_NAMES);
      throw this.mistake(
        call,
        `${quote(call.name)} is not a function; the nearest is "${nearest}"`,
      );
    }
    const args: unknown[] = [];
    const given = this.assign(call, definition);
    for (const parameter of definition.parameters) {
      const values: unknown[] = [];
      for (const arg of given.get(parameter) ?? []) {
        if (!isLeftOut(arg, parameter)) values.push(yield* this.read(arg, parameter));
        yield;
      }
      if (values.length === 0 && parameter.required) {
        throw this.mistake(call, `${parameter.name} is missing in ${signatureOf(definition)}`);
      }
      if (parameter.selectsByTags) args.push(this.selectByTags(call, values as TagMatcher[]));
      else args.push(parameter.multiple ? values : (values[0] ?? parameter.defaultValue));
    }
    const locate = <T>(work: Work<T>): Work<T> => this.locate(call, definition.name, work);
    return new Expression(call.text, { definition, args, locate, context: this.context });
  }

  private selectByTags(call: CallSyntax, matchers: readonly TagMatcher[]): Expression {
    try {
      return new Expression(call.text, undefined, toSelection(matchers, this.context));
    } catch (error) {
      throw this.located(call, call.name, error);
    }
  }

  private assign(call: CallSyntax, definition: Definition): Map<Parameter, Syntax[]> {
    const { parameters } = definition;
    const names = parameters.map(({ name }) => name);
    const rest = parameters.find(({ multiple }) => multiple);
    const given = new Map<Parameter, Syntax[]>();
    for (const [index, arg] of call.args.entries()) {
      const { keyword } = arg;
      const name = findChoice(keyword, names);
      if (keyword !== undefined && name === undefined) {
        const nearest = `the nearest is "${nearestName(keyword, names)}"`;
        throw this.mistake(arg, `${call.name} has no argument ${quote(keyword)}; ${nearest}`);
      }
      const parameter = parameters[name === undefined ? index : names.indexOf(name)] ?? rest;
      if (parameter === undefined || (given.has(parameter) && !parameter.multiple)) {
        throw this.mistake(arg, `this is one argument too many for ${signatureOf(definition)}`);
      }
      if (!given.get(parameter)?.push(arg)) given.set(parameter, [arg]);
    }
    return given;
  }

  private *read(arg: Syntax, parameter: Parameter): Work<unknown> {
    if (arg.kind === 'call' && parameter.takesSeries) return yield* this.bind(arg);
    try {
      const value = arg.kind === 'call' ? undefined : parameter.read(arg, this.context);
      if (value !== undefined) return value;
    } catch (error) {
      throw this.located(arg, parameter.name, error);
    }
    if (arg.kind === 'word' && parameter.takesSeries) return new Expression(arg.text);
    const { name, expected } = parameter;
    throw this.mistake(arg, `${name} must be ${expected}, not ${quote(arg.text)}`);
  }

  private *locate<T>(call: Syntax, subject: string, work: Work<T>): Work<T> {
    try {
      return yield* work;
    } catch (error) {
      throw this.located(call, subject, error);
    }
  }

  private located(syntax: Syntax, subject: string, error: unknown): unknown {
    if (error instanceof TargetError && error.target === this.target) return error;
    if (isUnavailable(error)) return error;
    const isMistake = error instanceof RingtreeError && !(error instanceof LimitError);
    return isMistake ? this.mistake(syntax, `${subject}: ${error.message}`) : error;
  }

  private mistake({ offset }: Syntax, problem: string): TargetError {
    return new TargetError(this.target, offset, problem);
  }
}

/** Grafana's editor sends nothing, or `''`, for what the user has not filled in. */
function isLeftOut({ kind, text }: Syntax, { required, type, options }: Parameter): boolean {
  if (text === '')
    return kind === 'word' || !required || type !== 'string' || options !== undefined;
  return !required && kind === 'word' && findChoice(text, ['None']) !== undefined;
}
