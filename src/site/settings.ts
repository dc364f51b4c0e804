import type { NatsLogin } from '../system/nats/login.js';

/** The key of the note that a member's data folder has. */
export const MEMBER_NOTE = 'site/member';

/** What an instance's name, or a site's, may be. It becomes part of NATS subjects. */
export const NAME_PATTERN = /^[\w-]{1,64}$/;

/** The key `site`. */
export interface SiteSettings {
  readonly nats: NatsLogin;
  readonly name: string;
  readonly instance: string | undefined;
  readonly replicas: number;
  readonly depth: number;
  /** The most bytes that the stream holds. */
  readonly logBytes: number;
  /** A digest of each key that decides where and how a sample is stored. Members must agree on them. */
  readonly schemes: Readonly<Record<string, string>>;
}
