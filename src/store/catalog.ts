import { quote, RingtreeError } from '../base/errors.js';
import type { Pattern } from '../paths/pattern.js';
import type { Aggregation, Scheme } from './scheme.js';
import type { StorageTypes } from './storage-types.js';

/** What is known of a metric by its name, wherever in the tree it is. */
export interface Declaration {
  /** The metric's own layers. Without them, it takes those of the scheme that matches. */
  readonly scheme?: Scheme;
  readonly storage?: StorageTypes;
  readonly aggregation?: Aggregation;
  readonly unit?: string;
}

interface Rule {
  readonly pattern: Pattern;
  readonly scheme: Scheme;
}

/** Says where a new series takes its settings from. */
export class Catalog {
  readonly declarations = new Map<string, Declaration>();
  /** The schemes of stored series that the configuration does not have any more. */
  readonly retired = new Set<Scheme>();
  /** The first that matches wins. */
  private rules: Rule[] = [];

  constructor(readonly defaultScheme: Scheme) {}

  /** The default scheme, and then those with a pattern. */
  get schemes(): Scheme[] {
    return [this.defaultScheme, ...this.rules.map((rule) => rule.scheme)];
  }

  get hasPatterns(): boolean {
    return this.rules.length > 0;
  }

  /** `schemes`, those of the declared metrics, and the retired ones. */
  get allSchemes(): Scheme[] {
    const declared = [...this.declarations.values()].flatMap(({ scheme }) => scheme ?? []);
    return [...new Set([...this.schemes, ...declared, ...this.retired])];
  }

  /** How soon a series of any kind can expire or become dormant. */
  get shortestLifetimeSec(): number {
    return this.allSchemes.reduce(
      (least, { lifetimeSec, dormancySec }) => Math.min(least, lifetimeSec, dormancySec),
      Infinity,
    );
  }

  /** The same catalog for a store that has no disk tier. */
  withoutDisk(): Catalog {
    const catalog = new Catalog(this.defaultScheme.withoutDisk);
    for (const [name, declaration] of this.declarations) {
      catalog.declarations.set(name, { ...declaration, scheme: declaration.scheme?.withoutDisk });
    }
    for (const { pattern, scheme } of this.rules) catalog.add(pattern, scheme.withoutDisk);
    return catalog;
  }

  named(name: string): Scheme | undefined {
    return this.schemes.find((scheme) => scheme.name === name);
  }

  add(pattern: Pattern, scheme: Scheme): void {
    if (this.named(scheme.name)) {
      const message = `a scheme named ${quote(scheme.name)} exists already; choose another name`;
      throw new RingtreeError('ERR_SCHEME_EXISTS', message);
    }
    this.rules.push({ pattern, scheme });
  }

  remove(scheme: Scheme): void {
    this.rules = this.rules.filter((rule) => rule.scheme !== scheme);
  }

  /** Whether a metric is declared, by its name or by a scheme. */
  covers(path: readonly string[]): boolean {
    return this.declarations.has(path.at(-1)!) || this.matching(path) !== undefined;
  }

  /** The first scheme whose pattern matches the path or a level above it. */
  matching(path: readonly string[]): Scheme | undefined {
    return this.rules.find((rule) => rule.pattern.covers(path))?.scheme;
  }
}
