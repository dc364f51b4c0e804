import { readFileSync } from 'node:fs';

/** The `permissions` of a NATS user, as the manual gives them. */
export function documentedPermissions() {
  const manual = readFileSync(new URL('../../../docs/site.md', import.meta.url), 'utf8');
  return /^permissions: (\{[^]*?^\})/m.exec(manual)[1];
}
