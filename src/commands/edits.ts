// `delete` and `rename`. They ask the running server, which alone may change its data folder.
import type { Command } from 'commander';
import type { Deletion, EditReport, Renaming } from '../base/edits.js';
import { quote, RingtreeError } from '../base/errors.js';
import { addServerOptions, askServer, type ServerFlags } from './server.js';

interface EditFlags extends ServerFlags {
  readonly dryRun?: boolean;
  readonly from?: string;
  readonly to?: string;
}

type Change = Deletion | Renaming;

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
  return addServerOptions(program.command(name), 'admin').option(
    '--dry-run',
    'only say what would change',
  );
}

async function edit(route: string, subject: string, body: object, flags: EditFlags): Promise<void> {
  const { dryRun, series, changes } = await askServer<EditReport<Change>>(
    flags,
    `/api/${route}`,
    'changes',
    { ...body, dryRun: flags.dryRun },
  );
  if (series === 0) {
    throw new RingtreeError('ERR_NOT_FOUND', `there is nothing to ${route} at ${quote(subject)}`);
  }
  for (const change of changes) console.log(describe(change));
  if (series > changes.length) console.log(`and ${series - changes.length} more`);
  console.log(
    dryRun ? `${series} series would change; this was a dry run` : `${series} series changed`,
  );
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
