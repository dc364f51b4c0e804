import { defineConfig } from 'vitest/config';

/** A test is slow if it is in this folder. `npm test` leaves it out; `npm run test:all` does not. */
const SLOW_TESTS = 'test/e2e/**/*.test.ts';

export default defineConfig({
  test: {
    setupFiles: ['test/support/setup.ts'],
    // These only end a test that hangs. No test asserts on speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // The default leaves one core idle, which is half of a small machine.
    maxWorkers: '100%',
    restoreMocks: true,
    projects: [
      {
        extends: true,
        test: {
          name: 'quick',
          include: ['test/**/*.test.ts'],
          exclude: [SLOW_TESTS],
          // Loading the modules again for each file would take longer than most files' tests. So
          // the files of one worker share them, and none of these files can use `vi.mock`.
          isolate: false,
        },
      },
      { extends: true, test: { name: 'slow', include: [SLOW_TESTS] } },
    ],
  },
});
