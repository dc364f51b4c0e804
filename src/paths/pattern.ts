import { quote, RingtreeError } from '../base/errors.js';
import { LimitError, type Limits } from '../base/limits.js';
import { finish, type Work } from '../base/work.js';
import { matchSegment, State, type CharacterSet } from './automaton.js';
import { isEscapable, normalizeName } from './path.js';

const TOKENS_BETWEEN_PAUSES = 2048;

/**
 * How the dots of Grafana's variables arrive. In `glob` they are not escaped, so each dot between
 * two literal characters may be within a segment, as `\.` may.
 */
export type Dialect = 'escaped' | 'glob';

/** A dotted path whose segments may have `*`, `?`, `[0-3]`, `{a,b}` and `(a|b)`. */
export class Pattern {
  constructor(
    readonly start: State,
    /** Whether the text is only a path, with no wildcard or group. */
    readonly isPlain: boolean,
  ) {}

  /** Returns nothing for a half-typed pattern: one with an open bracket or an empty segment. */
  static *parse(
    text: string,
    limits: Limits,
    dialect: Dialect = 'escaped',
  ): Work<Pattern | undefined> {
    const parser = new Parser(normalizeName(text), limits, dialect);
    for (let count = 1; parser.readToken(); count++) if (count % TOKENS_BETWEEN_PAUSES === 0) yield;
    return parser.end();
  }

  /** For a pattern in a program or a file, where a half-typed one is a mistake. */
  static parseComplete(text: string, limits: Limits): Pattern {
    const pattern = typeof text === 'string' && finish(Pattern.parse(text, limits));
    if (pattern) return pattern;
    throw new RingtreeError(
      'ERR_INVALID_PATTERN',
      `${quote(text)} is not a pattern; close each bracket and leave no segment empty, ` +
        'as in "house.{boiler,pump}.*"',
    );
  }

  /** Whether the pattern matches the path or a level above it. */
  covers(path: readonly string[]): boolean {
    return this.follow(path) === 'matched';
  }

  /** Whether it covers the path, or could match something beneath it. */
  overlaps(path: readonly string[]): boolean {
    return this.follow(path) !== 'failed';
  }

  private follow(path: readonly string[]): 'matched' | 'failed' | 'goes on' {
    let states = [this.start];
    for (const segment of path) {
      const exits = matchSegment(states, segment, true);
      if (exits === undefined) return 'failed';
      if (exits.isEnd) return 'matched';
      states = [...exits.afterDot, ...exits.afterSoftDot];
    }
    return states.length > 0 ? 'goes on' : 'failed';
  }
}

interface Group {
  readonly start: State;
  readonly end: State;
  readonly separator: ',' | '|';
  readonly closer: '}' | ')';
}

class Parser {
  private readonly start = new State();
  private state = this.start;
  private readonly groups: Group[] = [];
  /** Literal text that has been read, and not yet added after `state`. */
  private literal = '';
  /** The set being read. It takes one token for each member, as it can be very long. */
  private set: CharacterSet | undefined;
  private at = 0;
  private startsSegment = true;
  private hasEmptySegment = false;
  private isPlain = true;

  constructor(
    private readonly text: string,
    private readonly limits: Limits,
    private readonly dialect: Dialect,
  ) {}

  /** Returns false at the end of the text. */
  readToken(): boolean {
    if (this.at >= this.text.length) return false;
    if (this.set) this.readSetMember(this.set);
    else this.readOutsideSet();
    return true;
  }

  end(): Pattern | undefined {
    const isOpen = this.set !== undefined || this.groups.length > 0;
    if (isOpen || this.hasEmptySegment || this.startsSegment) return undefined;
    this.flush().isEnd = true;
    return new Pattern(this.start, this.isPlain);
  }

  private readOutsideSet(): void {
    const { startsSegment } = this;
    const group = this.groups.at(-1);
    const character = this.text[this.at++]!;
    this.startsSegment = false;

    switch (character) {
      case '\\':
        if (this.skip('.')) this.addSoftDot();
        else this.literal += isEscapable(this.text[this.at]) ? this.text[this.at++]! : '\\';
        return;
      case '.':
        this.readDot(startsSegment);
        return;
      case '*':
        if (!this.flush().isStar) this.state = this.state.star ??= new State(true);
        break;
      case '?':
        this.state = this.flush().any ??= new State();
        break;
      case '[':
        this.set = { ranges: [], isNegated: this.skip('!') || this.skip('^'), next: new State() };
        break;
      case '{':
        this.openGroup(',', '}');
        break;
      case '(':
        this.openGroup('|', ')');
        break;
      case group?.separator:
        this.endAlternative(group!, group!.start);
        this.startsSegment = true;
        break;
      case group?.closer:
        this.endAlternative(group!, this.groups.pop()!.end);
        break;
      default:
        this.literal += character;
        return;
    }
    this.isPlain = false;
  }

  private readDot(startsSegment: boolean): void {
    // `.*` as a whole segment is the regular expression that people give Grafana for "All".
    if (startsSegment && this.text[this.at] === '*') return;
    // Grafana's glob format leaves the dots of a group's values unescaped.
    const isWithinText = this.literal !== '' && !'.*?[{('.includes(this.text[this.at] ?? '.');
    if (this.groups.length > 0 || (this.dialect === 'glob' && isWithinText)) {
      this.addSoftDot();
      return;
    }
    this.state = this.flush().dot ??= new State();
    this.hasEmptySegment ||= startsSegment;
    this.startsSegment = true;
  }

  private addSoftDot(): void {
    this.state = this.flush().softDot ??= new State();
  }

  private openGroup(separator: Group['separator'], closer: Group['closer']): void {
    if (this.groups.length >= this.limits.nesting) {
      throw LimitError.of(this.limits, 'nesting', "the pattern's groups are nested too deeply");
    }
    this.groups.push({ start: this.flush(), end: new State(), separator, closer });
    this.startsSegment = true;
  }

  private endAlternative(group: Group, next: State): void {
    const state = this.flush();
    if (state.joins?.at(-1) !== group.end) state.joins = appended(state.joins, group.end);
    this.state = next;
  }

  private readSetMember(set: CharacterSet): void {
    if (this.skip(']')) {
      const state = this.flush();
      state.sets = appended(state.sets, set);
      this.state = set.next;
      this.set = undefined;
      return;
    }
    const low = this.readCodePoint();
    const isRange = this.text[this.at + 1] !== ']' && this.skip('-');
    set.ranges.push([low, isRange ? this.readCodePoint() : low]);
  }

  private readCodePoint(): number {
    if (isEscapable(this.text[this.at + 1])) this.skip('\\');
    const codePoint = this.text.codePointAt(this.at) ?? 0;
    this.at += codePoint > 0xffff ? 2 : 1;
    return codePoint;
  }

  private skip(character: string): boolean {
    if (this.text[this.at] !== character) return false;
    this.at++;
    return true;
  }

  /** Adds the pending literal text, and returns the state after it. */
  private flush(): State {
    if (this.literal !== '') this.state = this.state.afterText(this.literal);
    this.literal = '';
    return this.state;
  }
}

/** Pushing onto an empty array would reserve room for seventeen. */
function appended<T>(list: T[] | undefined, item: T): T[] {
  list?.push(item);
  return list ?? [item];
}
