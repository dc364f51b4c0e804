// How long the parts of a site wait. Each is a time-out on something that NATS answers.

/** Between two rounds of upkeep, and two tries of anything that has failed. */
export const ROUND_MS = 500;
/** For an answer from JetStream. */
export const JETSTREAM_TIMEOUT_MS = 1500;
/** An instance that works on a call says so this often. One that is silent for too long is given up. */
export const PULSE_MS = 500;
export const CALL_SILENCE_MS = 2500;
/** How long a read waits for its instance to catch up with the log, before it goes to another. */
export const CATCH_UP_MS = 2000;
/** How long a write is tried before it gets 503. It covers the election of a stream's new leader. */
export const WRITE_PATIENCE_MS = 12_000;
/** A lease that has not been renewed for this long can be taken over. */
export const LEASE_MS = 5000;
/** After so long without NATS, an instance takes it to be down for all, and answers alone. */
export const ALONE_AFTER_MS = 15_000;
