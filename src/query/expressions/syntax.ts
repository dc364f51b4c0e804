// From a target's text to calls and words. It knows nothing of what a function takes or does.
import { quote } from '../../base/errors.js';
import { LimitError, type Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { TargetError } from './mistake.js';

interface Place {
  readonly offset: number;
  /** The name in front of an argument, as in `natural=true`. */
  readonly keyword?: string;
}

/** A word is a path, a number or a constant, whichever its place asks for. */
export interface Literal extends Place {
  readonly kind: 'word' | 'string';
  readonly text: string;
}

export interface CallSyntax extends Place {
  readonly kind: 'call';
  readonly name: string;
  readonly text: string;
  readonly args: readonly Syntax[];
  /** How many calls lie within each other here, this one included. */
  readonly depth: number;
}

export type Syntax = Literal | CallSyntax;

export interface FunctionNames {
  has(name: string): boolean;
  /** Whether it is a slip of the finger away from one. */
  resembles(name: string): boolean;
}

const HEAD = /([a-z_]\w{0,63})\s*\(/iy;
const PIPE = /\|\s*([a-z_]\w{0,63})\s*\(/iy;
const KEYWORD = /([a-z_]\w{0,63})\s*=(?![^,)\s]*\.[^\d])/iy;
const AFTER_ARGUMENT = /\s*([,)|]|$)/y;
const OPENING_QUOTE = /\s*['"]/y;
const SPACES = /\s*/y;

export class Parser {
  private at = 0;

  constructor(
    private readonly text: string,
    private readonly limits: Limits,
    private readonly names: FunctionNames,
  ) {}

  /** A target without any call is one word, whatever else it holds. */
  *parse(): Work<Syntax> {
    const syntax = yield* this.readPiped(0);
    if (this.at === this.text.length) return syntax;
    throw this.unexpected('the end of the target');
  }

  /** `a | f(b)` is `f(a, b)`. */
  private *readPiped(depth: number): Work<Syntax> {
    const start = this.skipSpaces();
    let syntax = this.startsCall() ? yield* this.readCall(depth, []) : this.readLiteral(depth);
    while (this.startsPipe(this.skipSpaces())) {
      this.at++;
      this.skipSpaces();
      const call = yield* this.readCall(depth, [syntax]);
      syntax = { ...call, text: this.text.slice(start, this.at) };
    }
    return syntax;
  }

  private *readCall(depth: number, args: Syntax[]): Work<CallSyntax> {
    const offset = this.at;
    const name = this.take(HEAD)!;
    let deepest = args[0]?.kind === 'call' ? args[0].depth : 0;
    if (depth + deepest >= this.limits.nesting) {
      throw LimitError.of(this.limits, 'nesting', "the target's functions are nested too deeply");
    }
    for (let isFirst = true; this.text[this.skipSpaces()] !== ')'; isFirst = false) {
      if (!isFirst && this.text[this.at] !== ',') throw this.unexpected('"," or ")"');
      if (!isFirst) this.at++;
      this.skipSpaces();
      const keyword = this.take(KEYWORD);
      const arg = yield* this.readPiped(depth + 1);
      if (arg.kind === 'call') deepest = Math.max(deepest, arg.depth);
      args.push(keyword === undefined ? arg : { ...arg, keyword });
      yield;
    }
    const text = this.text.slice(offset, ++this.at);
    return { kind: 'call', name, text, args, offset, depth: deepest + 1 };
  }

  private readLiteral(depth: number): Literal {
    const { text, at: offset } = this;
    const mark = text[offset];
    if (depth > 0 && (mark === '"' || mark === "'")) return this.readString(mark);
    const stops = depth > 0 ? ',)|' : '|';
    this.at = this.findStop(offset, stops);
    while (text[this.at] === '|' && !this.startsPipe(this.at))
      this.at = this.findStop(this.at + 1, stops);
    // Grafana's editor leaves an argument empty, as in `f(a, , 1)`.
    if (depth > 0 && offset === text.length) throw this.unexpected('an argument');
    return { kind: 'word', text: text.slice(offset, this.at), offset };
  }

  /** As in Graphite, backslashes stay, so that a regular expression needs no second ones. */
  private readString(mark: string): Literal {
    const { text, at: offset } = this;
    let at = offset + 1;
    while (at < text.length && text[at] !== mark) at += text[at] === '\\' ? 2 : 1;
    if (at >= text.length) throw new TargetError(text, offset, 'this quote is not closed', true);
    this.at = at + 1;
    return {
      kind: 'string',
      text: text.slice(offset + 1, at).replaceAll(`\\${mark}`, mark),
      offset,
    };
  }

  /** Tells `scale(a, 2)` from the patterns `core(1|2)` and `core(1).load`. */
  private startsCall(): boolean {
    const name = this.match(HEAD, this.at);
    if (name === undefined) return false;
    const { text } = this;
    const start = HEAD.lastIndex;
    // Within quotes, as in `seriesByTag('dc=~a|b')`, a bar or a bracket is no part of a pattern.
    if (this.names.has(name) && this.match(OPENING_QUOTE, start) !== undefined) return true;
    const end = this.findStop(start, '(),|');
    if (text[end] === '|') return this.startsPipe(end);
    if (text[end] === ')' && this.match(AFTER_ARGUMENT, end + 1) === undefined) return false;
    if (this.names.has(name) || this.names.resembles(name)) return true;
    // Another name is taken for a function's where no pattern would go on like this.
    const inner = text.slice(start, end);
    const isJoined = start === this.at + name.length + 1 && end < text.length;
    return isJoined && (/(?<!\\)\./.test(inner) || (inner !== '' && text[end] !== ')'));
  }

  private startsPipe(at: number): boolean {
    const name = this.match(PIPE, at);
    return name !== undefined && (this.names.has(name) || this.text[at + 1] === ' ');
  }

  /** The first of the characters that is neither escaped nor within brackets, or the end. */
  private findStop(at: number, stops: string): number {
    const { text } = this;
    for (let open = 0; at < text.length; at++) {
      const character = text[at]!;
      if (character === '\\') at++;
      else if (open === 0 && stops.includes(character)) return at;
      else if ('([{'.includes(character)) open++;
      else if (open > 0 && ')]}'.includes(character)) open--;
    }
    return text.length;
  }

  private skipSpaces(): number {
    this.take(SPACES);
    return this.at;
  }

  /** The first group of a sticky expression, if that matches at `at`. */
  private match(expression: RegExp, at: number): string | undefined {
    expression.lastIndex = at;
    const found = expression.exec(this.text);
    return found ? (found[1] ?? '') : undefined;
  }

  private take(expression: RegExp): string | undefined {
    const found = this.match(expression, this.at);
    if (found !== undefined) this.at = expression.lastIndex;
    return found;
  }

  private unexpected(expected: string): TargetError {
    const { text, at } = this;
    const isOver = at >= text.length;
    const found = isOver ? 'the target ends' : `found ${quote(text.slice(at))}`;
    return new TargetError(text, at, `expected ${expected}, but ${found}`, isOver);
  }
}
