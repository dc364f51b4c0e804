#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { addExportCommand } from './commands/export.js';
import { addImportCommand } from './commands/import.js';
import { addKeyCommands } from './commands/keys.js';
import { addServeCommand } from './commands/serve.js';
import { RingtreeError } from './store/errors.js';

const { version, description } = createRequire(import.meta.url)('../package.json') as {
  version: string;
  description: string;
};

const program = new Command('ringtree').description(description).version(version);
const serve = addServeCommand(program);
addKeyCommands(program);
addImportCommand(program);
addExportCommand(program);
// `serve` is the default, so its flags belong in the first help that people see.
program.addHelpText('after', () => `\n${serve.helpInformation()}`);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof RingtreeError)) throw error;
  console.error(error.message.replace(/^/gm, 'ringtree: '));
  process.exitCode = 1;
}
