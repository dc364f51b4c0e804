const ISO_TIME = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/i;

/** Milliseconds, or NaN. A time without a zone is in UTC. */
export function parseIsoTime(text: string): number {
  const [whole, clock, , , zone] = ISO_TIME.exec(text) ?? [];
  // `Date` would take 30 February for a day in March.
  if (whole === undefined || new Date(text.slice(0, 10)).getUTCDate() !== Number(text.slice(8, 10)))
    return NaN;
  // `Date` would read a time without a zone in the server's own.
  return Date.parse(clock && !zone ? `${text}Z` : text);
}
