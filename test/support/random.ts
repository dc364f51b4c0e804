import fc from 'fast-check';

/** Numbers from 0 up to 1, which are the same in each run unless `SEED` is set. */
export function seededRandom(seed = fc.readConfigureGlobal().seed) {
  let state = (Math.abs(seed) % 2_147_483_646) + 1;
  const next = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  // The first numbers after a small seed are small too.
  for (let n = 0; n < 3; n++) next();
  return next;
}

/** For a property that is slow or fast: a multiple of the usual number of generated cases. */
export function runsTimes(factor) {
  // With a fraction, fast-check would never stop.
  return { numRuns: Math.ceil(fc.readConfigureGlobal().numRuns * factor) };
}
