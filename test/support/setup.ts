import fc from 'fast-check';
import { afterAll, vi } from 'vitest';

// The same cases on every run. SEED and RUNS search further, and `test:all` raises RUNS.
fc.configureGlobal({
  seed: Number(process.env.SEED ?? 20_260_101),
  numRuns: Number(process.env.RUNS ?? 100),
});

// Quick test files share a process, so none may leave its fake clock to the next.
afterAll(() => void vi.useRealTimers());
