import { isIPv4 } from 'node:net';

/** Takes an IP address. A name that only looks like one, such as `127.0.0.1.example.org`, is not. */
export function isLoopback(address: string): boolean {
  const v4 = address.replace(/^::ffff:/i, '');
  return isIPv4(v4) ? v4.startsWith('127.') : address === '::1';
}
