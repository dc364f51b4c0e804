// `delete` and `rename`. They ask the running server, which alone may change its data folder.
import { Option, type Command } from 'commander';
import type { Deletion, EditReport, Renaming } from '../base/edits.js';
import { quote, RingtreeError } from '../base/errors.js';

interface EditFlags {
  readonly url: string;
  readonly token?: string;
  readonly dryRun?: boolean;
  readonly from?: string;
  readonly to?: string;
}

type Change = Deletion | Renaming;

const NO_TOKEN = 'the server needs a token; give --token, which "ringtree token" makes';

export function addEditCommands(program: Command): void {
  const times = 'seconds, an ISO time, or as in now-1h';
  addCommand(program, 'delete')
    .description('delete series from the running server, or a period from them')
    .argument('<pattern>', 'these series, and all beneath these levels')
    .option('--from <time>', times)
    .option('--to <time>', times)
    .action((target: string, flags: EditFlags) =>
      edit('delete', target, { target, from: flags.from, to: flags.to }, flags),
    );
  addCommand(program, 'rename')
    .description('rename a series or a level in the running server, merging where the name exists')
    .argument('<from>', 'its path')
    .argument('<to>', 'its new path')
    .action((from: string, to: string, flags: EditFlags) =>
      edit('rename', from, { from, to }, flags),
    );
}

function addCommand(program: Command, name: string): Command {
  return program
    .command(name)
    .addOption(
      new Option('--url <url>', 'the server').env('RINGTREE_URL').default('http://127.0.0.1:8082'),
    )
    .addOption(new Option('--token <token>', 'with the scope admin').env('RINGTREE_TOKEN'))
    .option('--dry-run', 'only say what would change');
}

async function edit(route: string, subject: string, body: object, flags: EditFlags): Promise<void> {
  const { dryRun, series, changes } = await ask(route, { ...body, dryRun: flags.dryRun }, flags);
  if (series === 0) {
    throw new RingtreeError('ERR_NOT_FOUND', `there is nothing to ${route} at ${quote(subject)}`);
  }
  for (const change of changes) console.log(describe(change));
  if (series > changes.length) console.log(`and ${series - changes.length} more`);
  console.log(
    dryRun ? `${series} series would change; this was a dry run` : `${series} series changed`,
  );
}

async function ask(
  route: string,
  body: object,
  { url, token }: EditFlags,
): Promise<EditReport<Change>> {
  let answer: Partial<EditReport<Change>> & { readonly message?: string };
  try {
    const response = await fetch(`${baseOf(url)}/api/${route}`, {
      method: 'POST',
      headers: token ? { Authorization: `Bearer ${token.trim()}` } : {},
      body: JSON.stringify(body),
    });
    answer = (await response.json()) as typeof answer;
    if (response.status === 401 && !token) answer = { message: NO_TOKEN };
  } catch (error) {
    const { message } = ((error as Error).cause ?? error) as Error;
    const problem = `Ringtree does not answer at ${quote(url)} (${message}); start it, or give --url`;
    throw new RingtreeError('ERR_REQUEST', problem);
  }
  if (answer.changes) return answer as EditReport<Change>;
  throw new RingtreeError(
    'ERR_REQUEST',
    answer.message ?? `${quote(url)} is not a Ringtree server`,
  );
}

/** Also takes `HOST:PORT`, as `--listen` does. */
function baseOf(url: string): string {
  const base = url.trim().replace(/\/+$/, '');
  return base.includes('://') ? base : `http://${base}`;
}

function describe(change: Change): string {
  const { action, path, samples } = change;
  return [
    `${action} ${path}`,
    'to' in change ? ` -> ${change.to}` : '',
    samples === undefined ? '' : ` (${samples} samples)`,
    'needsRestart' in change ? ' (keeps its layers until the next start)' : '',
  ].join('');
}
