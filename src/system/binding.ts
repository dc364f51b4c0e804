// Where a server of any protocol listens, and what the user is told if it cannot.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import type { AddressInfo, Server as TcpServer } from 'node:net';
import { RingtreeError } from '../base/errors.js';

export const HTTP_SETTING = '--listen';

const CAUSES: Partial<Record<string, string>> = {
  EADDRINUSE: 'the port is already in use; stop the program that has it, or give another',
  EACCES: 'this user may not open that port; give one above 1023',
  EADDRNOTAVAIL: "that is not one of this machine's addresses; give another",
  ENOTFOUND: 'that host name is not known; give another',
  EAI_AGAIN: 'that host name could not be looked up; give another',
};

/** Where to listen. Without a host, the server listens on every interface. */
export interface Binding {
  readonly host: string | undefined;
  readonly ip: string | undefined;
  readonly port: number;
}

/** Looks the host up once, so that the guard is chosen for the address that is listened on. */
export async function resolveBinding(
  host: string | undefined,
  port: number,
  setting = HTTP_SETTING,
): Promise<Binding> {
  try {
    return { host, ip: host && (await lookup(host)).address, port };
  } catch (error) {
    throw cannotListen({ host, port }, setting, error);
  }
}

/** Makes any server listen. A failure's message names the `setting` that gives another address. */
export async function bind(
  server: TcpServer,
  binding: Binding,
  setting: string,
): Promise<AddressInfo> {
  try {
    await once(server.listen({ host: binding.ip, port: binding.port }), 'listening');
  } catch (error) {
    throw cannotListen(binding, setting, error);
  }
  return server.address() as AddressInfo;
}

export function cannotListen(
  { host, port }: Omit<Binding, 'ip'>,
  setting: string,
  error: unknown,
): RingtreeError {
  const { code = '', message } = error as NodeJS.ErrnoException;
  const cause = CAUSES[code] ? `${CAUSES[code]} with ${setting}` : message;
  const where = formatHostPort(host ?? '', port);
  return new RingtreeError('ERR_LISTEN', `cannot listen on ${where}: ${cause}`);
}

export function formatHostPort(host: string, port: number): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
