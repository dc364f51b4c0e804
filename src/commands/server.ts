// For the commands that ask a running server.
import { Option, type Command } from 'commander';
import type { Scope } from '../auth/tokens.js';
import { quote, RingtreeError } from '../base/errors.js';

const NO_TOKEN = 'the server needs a token; give --token, which "ringtree token" makes';

export interface ServerFlags {
  readonly url: string;
  readonly token?: string;
}

export function addServerOptions(command: Command, scope: Scope): Command {
  return command
    .addOption(
      new Option('--url <url>', 'the server').env('RINGTREE_URL').default('http://127.0.0.1:8082'),
    )
    .addOption(new Option('--token <token>', `with the scope ${scope}`).env('RINGTREE_TOKEN'));
}

/** With a body, it is a POST. An answer that lacks `key` is taken for an error. */
export async function askServer<Answer extends object>(
  { url, token }: ServerFlags,
  route: string,
  key: keyof Answer,
  body?: object,
): Promise<Answer> {
  let answer: (Partial<Answer> & { readonly message?: string }) | null;
  try {
    const response = await fetch(baseOf(url) + route, {
      method: body ? 'POST' : 'GET',
      headers: token ? { Authorization: `Bearer ${token.trim()}` } : {},
      body: body && JSON.stringify(body),
    });
    answer = (await response.json()) as typeof answer;
    if (response.status === 401 && !token) answer = { message: NO_TOKEN } as typeof answer;
  } catch (error) {
    const { message } = ((error as Error).cause ?? error) as Error;
    const problem = `Ringtree does not answer at ${quote(url)} (${message}); start it, or give --url`;
    throw new RingtreeError('ERR_REQUEST', problem);
  }
  if (answer?.[key] !== undefined) return answer as Answer;
  throw new RingtreeError(
    'ERR_REQUEST',
    answer?.message ?? `${quote(url)} is not a Ringtree server`,
  );
}

/** Also takes `HOST:PORT`, as `--listen` does. */
function baseOf(url: string): string {
  const base = url.trim().replace(/\/+$/, '');
  return base.includes('://') ? base : `http://${base}`;
}
