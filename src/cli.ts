#!/usr/bin/env node
import { Command } from 'commander';
import { RingtreeError } from './base/errors.js';
import { addBackupCommand } from './commands/backup.js';
import { addCheckConfigCommand } from './commands/check-config.js';
import { addEditCommands } from './commands/edits.js';
import { addExportCommand } from './commands/export.js';
import { translateGoFlags } from './commands/go-flags.js';
import { addImportCommand } from './commands/import.js';
import { addInitCommand } from './commands/init/init.js';
import { addKeyCommands } from './commands/keys.js';
import { addServeCommand } from './commands/serve.js';
import { addSiteCommands } from './commands/site.js';
import { PACKAGE } from './system/package.js';

const { version, description } = PACKAGE;
const program = new Command('ringtree').description(description).version(version);
const serve = addServeCommand(program);
addInitCommand(program);
addKeyCommands(program);
addCheckConfigCommand(program);
addImportCommand(program);
addExportCommand(program);
addBackupCommand(program);
addEditCommands(program);
addSiteCommands(program);
// `serve` is the default, so its flags belong in the first help that people see.
program.addHelpText('after', () => `\n${serve.helpInformation()}`);

try {
  await program.parseAsync(translateGoFlags(process.argv.slice(2)), { from: 'user' });
} catch (error) {
  if (!(error instanceof RingtreeError)) throw error;
  console.error(error.message.replace(/^/gm, 'ringtree: '));
  process.exitCode = 1;
}
