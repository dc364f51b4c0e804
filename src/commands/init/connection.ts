// How Grafana reaches Ringtree.
import { X509Certificate } from 'node:crypto';
import { quote, RingtreeError } from '../../base/errors.js';
import { readTextFile } from '../../system/files.js';

export const LOCAL_URL = 'http://127.0.0.1:8082';

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;

export interface ConnectionFlags {
  readonly url?: string;
  readonly caFile?: string;
}

export interface Connection {
  /** Without a slash at its end. */
  readonly url: string;
  /** The certificates that Grafana is to trust, in PEM. */
  readonly authority: string | undefined;
}

/** A flag that is empty counts as not given. */
export function connectionOf({ url: given, caFile }: ConnectionFlags): Connection {
  const url = parseUrl(given?.trim() || LOCAL_URL);
  if (caFile && !url.startsWith('https:')) {
    throw mistake('--ca-file is for HTTPS; add a URL, as in --url https://localhost:8082');
  }
  return { url, authority: caFile ? readAuthority(caFile) : undefined };
}

function parseUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname) {
    return url.href.replace(/\/+$/, '');
  }
  // The text is not quoted, as it may hold a password.
  throw mistake('--url must be like https://host:8082, with no user, password or query');
}

/** Takes only the certificates, so that a key in the same file does not reach Grafana. */
function readAuthority(file: string): string {
  const blocks = readTextFile(file).match(CERTIFICATE) ?? [];
  try {
    if (blocks.length > 0) return blocks.map((pem) => String(new X509Certificate(pem))).join('');
  } catch {
    throw mistake(`${quote(file)} has a damaged certificate`);
  }
  throw mistake(`${quote(file)} has no certificate; give that of your authority, in PEM`);
}

function mistake(message: string): RingtreeError {
  return new RingtreeError('ERR_INVALID_ARGUMENT', message);
}
