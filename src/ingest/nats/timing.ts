/** The wait before a connection, a subscription or a failed disk is tried again. */
export const RETRY_MS = 1000;
/** How long the server keeps a pull open while it has nothing to send. */
export const PULL_EXPIRY_MS = 2000;
/** After so long without an acknowledgement, the server sends a message again. */
export const ACK_WAIT_MS = 30_000;
