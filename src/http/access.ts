import type { KeyObject } from 'node:crypto';
import { isPublished } from '../auth/keys.js';
import { Verifier } from '../auth/tokens.js';
import { RingtreeError } from '../base/errors.js';
import type { Clock } from '../base/time.js';
import { formatHostPort, type Binding } from '../system/binding.js';
import type { Logger } from '../system/log.js';
import { isLoopback } from '../system/loopback.js';
import { localGuard, openGuard, tokenGuard, type Guard } from './guard.js';

export interface AccessSettings {
  readonly publicKey: KeyObject | undefined;
  /** Whether `--no-auth` was given. */
  readonly isOpen: boolean;
}

/** Throws if the data would be open to the network without the user having said so. */
export function chooseGuard(
  { publicKey, isOpen }: AccessSettings,
  { host, ip, port }: Binding,
  clock: Clock,
  log: Logger,
): Guard {
  if (isOpen) {
    const key = publicKey ? ', and "jwt-public-key" is not used' : '';
    log.warn(`with --no-auth, all who reach the port can read, write and free${key}`);
    return openGuard;
  }
  if (publicKey) {
    if (isPublished(publicKey)) {
      log.warn(
        '"jwt-public-key" is the example key of cc-metric-store, whose token is public, so it is ' +
          'as good as none; make your own with "ringtree keygen"',
      );
    }
    return tokenGuard(new Verifier(publicKey, clock));
  }
  if (ip !== undefined && isLoopback(ip)) return localGuard(host);
  throw new RingtreeError(
    'ERR_LISTEN',
    `without a key, all who reach ${formatHostPort(host ?? '', port)} could read and write\n` +
      'run "ringtree keygen", and put the "jwt-public-key" that it prints in the configuration;\n' +
      'or give --no-auth, if a proxy or the network keeps others out',
  );
}
