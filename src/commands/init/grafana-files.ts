// The shipped provisioning is Docker Compose's. Here it is fitted to a Grafana on this machine.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { shipped } from '../../http/pages.js';
import { fileProblem } from '../../system/files.js';
import type { Connection } from './connection.js';

const DOCKER_URL = /http:\/\/ringtree:8082(\S*)/g;
const DOCKER_DASHBOARDS = /\/etc\/grafana\/dashboards(\S*)/g;
/** With the comments above it, which are about the image. */
const DOCKER_TOKEN = /^(?: *#.*\r?\n)*( *)(.*)\$__file\{\/run\/ringtree\/token\}/gm;
const TOKEN_COMMENT =
  '# Once Ringtree has a key, give Grafana this variable, with a token that can read.';

/** Texts by their path within `folder`. */
export function grafanaFiles(
  folder: string,
  { url, authority }: Connection,
): [name: string, text: string][] {
  const dashboards = path.join(folder, 'grafana');
  return [
    ...readShipped('provisioning').map(([name, text]): [string, string] => [
      name,
      trusting(outsideDocker(text, url, dashboards), authority),
    ]),
    ...readShipped('grafana'),
  ];
}

function outsideDocker(yaml: string, url: string, dashboards: string): string {
  // Grafana takes a single `$` for the start of a variable. A JSON string is a YAML string too.
  const quoted = (file: string): string => JSON.stringify(file).split('$').join('$$');
  return yaml
    .replace(DOCKER_URL, (_, beneath: string) => quoted(url + beneath))
    .replace(DOCKER_TOKEN, `$1${TOKEN_COMMENT}\n$1$2$\${RINGTREE_TOKEN}`)
    .replace(DOCKER_DASHBOARDS, (_, beneath: string) => quoted(dashboards + beneath));
}

/** Makes each datasource check Ringtree's certificate against these, in place of the system's. */
function trusting(yaml: string, authority: string | undefined): string {
  if (authority === undefined) return yaml;
  const pem = authority.trim().replace(/^/gm, () => '$1    ');
  return yaml
    .replace(/^( *)jsonData:/gm, '$&\n$1  tlsAuthWithCACert: true')
    .replace(/^( *)secureJsonData:/gm, `$&\n$1  tlsCACert: |\n${pem}`);
}

function readShipped(folder: string): [name: string, text: string][] {
  const root = fileURLToPath(shipped(folder));
  try {
    return readdirSync(root, { recursive: true, encoding: 'utf8' })
      .filter((name) => statSync(path.join(root, name)).isFile())
      .sort()
      .map((name) => [path.join(folder, name), readFileSync(path.join(root, name), 'utf8')]);
  } catch (error) {
    throw fileProblem(root, error, ' or folder in this installation');
  }
}
