// What the first bytes of a connection say about its protocol.

/** Enough for the longest HTTP method and the start of its target. */
export const OPENING_BYTES = 16;

export const FOREIGN_PROTOCOLS = ['http', 'tls', 'pickle', 'gzip'] as const;

export type ForeignProtocol = (typeof FOREIGN_PROTOCOLS)[number];

/** Each completes "a connection to the Carbon port was closed, as". */
export const FOREIGN_CAUSES: Record<ForeignProtocol, string> = {
  http: 'it speaks HTTP; send plain lines over TCP, or line protocol to the HTTP port',
  tls: 'it speaks TLS; turn that off in the sender',
  pickle: 'it speaks the pickle protocol; set the sender to the plaintext (line) protocol',
  gzip: 'it is packed with gzip; turn compression off in the sender',
};

/**
 * A web page can make a browser send a request to any port, with lines of its choice in the body.
 * The request line can be longer than any limit, so its start must decide. No value starts so.
 */
const HTTP_REQUEST = /^[A-Z]+ (?:[/*]|https?:)/;
const TLS_HANDSHAKE = 0x16;
const GZIP = 0x1f;
const SPACE = 0x20;

export function foreignProtocolOf(opening: Buffer): ForeignProtocol | undefined {
  const [first = SPACE, second = SPACE] = opening;
  if (HTTP_REQUEST.test(opening.toString('latin1', 0, OPENING_BYTES))) return 'http';
  if (first === TLS_HANDSHAKE) return 'tls';
  // A pickle follows its length in four bytes, and carbon takes at most 1 MiB.
  if (first === 0 && second < SPACE) return 'pickle';
  return first === GZIP ? 'gzip' : undefined;
}
