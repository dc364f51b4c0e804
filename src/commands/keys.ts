// `ringtree keygen` and `ringtree token`.
import { existsSync, writeFileSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { generateKeys, parsePrivateKey } from '../auth/keys.js';
import { SCOPES, signToken } from '../auth/tokens.js';
import { oneOf, RingtreeError } from '../base/errors.js';
import { parseDuration } from '../base/time.js';
import { fileProblem, readTextFile } from '../system/files.js';

const DEFAULT_FILE = 'ringtree.key';

export function addKeyCommands(program: Command): void {
  const keyOption = (): Option =>
    new Option('--key <file>', "the private key's file").env('RINGTREE_KEY').default(DEFAULT_FILE);

  program
    .command('keygen')
    .description('make a pair of keys: <file>, which signs tokens, and <file>.pub')
    .addOption(keyOption())
    .action(keygen);

  program
    .command('token')
    .description('print a token that is signed with the private key')
    .addOption(keyOption())
    .addOption(
      new Option('--scope <scopes...>', `${SCOPES.join(', ')}, or several (default: all)`).env(
        'RINGTREE_SCOPE',
      ),
    )
    .addOption(
      new Option('--expires <duration>', 'as in 30d or 1y (default: never)').env(
        'RINGTREE_EXPIRES',
      ),
    )
    .action(token);
}

function keygen(flags: { key: string }): void {
  const file = flags.key || DEFAULT_FILE;
  const { publicKey, privateKey } = generateKeys();
  const taken = [file, `${file}.pub`].find((name) => existsSync(name));
  if (taken) {
    throw new RingtreeError(
      'ERR_FILE',
      `${taken} exists already, and tokens depend on it; give --key`,
    );
  }
  try {
    writeFileSync(file, `${privateKey}\n`, { flag: 'wx', mode: 0o600 });
    writeFileSync(`${file}.pub`, `${publicKey}\n`);
  } catch (error) {
    throw fileProblem(file, error, ' or folder');
  }
  console.log(
    [
      `The private key is in ${file}. Keep it secret: "ringtree token" signs with it.`,
      `The public key is in ${file}.pub. Put it in the configuration:`,
      '',
      `  "jwt-public-key": "${publicKey}"`,
    ].join('\n'),
  );
}

async function token(flags: { key: string; scope?: string[]; expires?: string }): Promise<void> {
  const file = flags.key || DEFAULT_FILE;
  // An empty scope is refused: it must not be taken for "everything".
  const words = flags.scope?.flatMap((text) => text.trim().split(/[\s,]+/));
  const scopes = words?.map((word) => oneOf('scope', word, SCOPES));
  const lifetimeSec = flags.expires === undefined ? undefined : parseDuration(flags.expires);
  const key = parsePrivateKey(readTextFile(file, '; run "ringtree keygen"'));
  console.log(await signToken(key, { scopes, lifetimeSec }, Date.now()));
}
