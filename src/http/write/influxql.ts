// The two statements of InfluxQL that senders use to check their database before they write.
import { quote } from '../../base/errors.js';
import { HttpError } from '../errors.js';

const MAX_DATABASES = 256;
const MAX_NAME_LENGTH = 255;

const SHOW = /\s*SHOW\s+DATABASES\s*(?:;|$)/iy;
const CREATE =
  /\s*CREATE\s+DATABASE\s+(?:IF\s+NOT\s+EXISTS\s+)?(?:"((?:[^"\\]|\\.)+)"|(\w+))(\s+WITH\s[^;]*)?\s*(?:;|$)/iy;

const RETENTION_WARNING = {
  level: 'warning',
  text: "the retention policy has no effect; Ringtree's configuration says how long data is kept",
};

/**
 * Ringtree has no databases, and stores a write whatever its `db`. It only remembers the names that
 * were created since its start, because some senders look for theirs in the list afterwards.
 */
export class InfluxQl {
  private readonly databases = new Set<string>();

  /** Returns InfluxDB's `results`. `database` is the request's own, which is always listed. */
  run(query: string, database: string | undefined): object[] {
    const results: object[] = [];
    for (let rest = query; rest.trim() !== '';) {
      const statement = matchStart(SHOW, rest) ?? matchStart(CREATE, rest);
      if (statement === null) throw unsupported(rest.trim());
      const [whole, quoted, bare, policy] = statement;
      const name = quoted?.replace(/\\(.)/g, '$1') ?? bare;
      const result = name === undefined ? this.show(database) : this.create(name, policy);
      results.push({ statement_id: results.length, ...result });
      rest = rest.slice(whole.length);
    }
    return results;
  }

  private show(database: string | undefined): object {
    const names = new Set(this.databases);
    if (database) names.add(database);
    const values = names.size > 0 ? [...names].map((name) => [name]) : undefined;
    return { series: [{ name: 'databases', columns: ['name'], values }] };
  }

  private create(name: string, policy: string | undefined): object {
    const { databases } = this;
    if (name.length > MAX_NAME_LENGTH) return { error: 'invalid name' };
    databases.add(name);
    if (databases.size > MAX_DATABASES) databases.delete(databases.values().next().value!);
    return policy === undefined ? {} : { messages: [RETENTION_WARNING] };
  }
}

function matchStart(pattern: RegExp, text: string): RegExpExecArray | null {
  pattern.lastIndex = 0;
  return pattern.exec(text);
}

/** Only the first two words are quoted, because a statement can hold a password. */
function unsupported(statement: string): HttpError {
  const start = statement.split(/\s+/, 2).join(' ');
  return new HttpError(
    400,
    `the InfluxQL that starts with ${quote(start)} is not supported; Ringtree answers only ` +
      'SHOW DATABASES and CREATE DATABASE, and is read through its JSON or Graphite datasource',
  );
}
