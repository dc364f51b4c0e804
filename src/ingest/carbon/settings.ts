import { RingtreeError } from '../../base/errors.js';
import { isLoopback } from '../../system/loopback.js';

export interface CarbonSettings {
  /** Undefined for every interface. */
  readonly host: string | undefined;
  readonly port: number;
  readonly allowsRemote: boolean;
  readonly maxConnections: number;
  /** Whether the same port is opened for UDP too. */
  readonly hasUdp: boolean;
}

/** Throws if the port would be open to the network without the user having said so. */
export function checkReach({ host, allowsRemote }: CarbonSettings, ip: string | undefined): void {
  if (allowsRemote || (ip !== undefined && isLoopback(ip))) return;
  throw new RingtreeError(
    'ERR_INVALID_CONFIG',
    `carbon.address: Carbon has no authentication, so all who reach ${host ?? 'this machine'} ` +
      'could write; listen on 127.0.0.1, or set carbon.allow-remote to true',
  );
}
