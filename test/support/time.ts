import { onTestFinished, vi } from 'vitest';
import { T0 } from './store.js';

/** Stops time at T0 until the test moves it. Sockets go on working. Returns a store's clock. */
export function fakeTime(more = []) {
  const toFake = ['Date', 'performance', 'setInterval', 'clearInterval', ...more];
  vi.useFakeTimers({ now: T0 * 1000, toFake });
  onTestFinished(() => void vi.useRealTimers());
  return {
    get nowMs() {
      return Date.now();
    },
  };
}

export const pass = (seconds) => void vi.advanceTimersByTime(seconds * 1000);

const realTimeout = setTimeout;

/** Waits for something that another process or a socket brings about, and returns it. */
export async function until(check) {
  for (let tries = 0; tries < 5000; tries++) {
    const result = await check();
    if (result) return result;
    await new Promise((resolve) => realTimeout(resolve, Math.min(tries, 10)));
  }
  throw new Error(`this never came true: ${check}`);
}

/** A wall clock that can be set, beside a monotonic one. */
export class SettableClock {
  monotonicMs = 0;

  constructor(public nowMs = T0 * 1000) {}

  get nowSec() {
    return this.nowMs / 1000;
  }

  pass(seconds) {
    this.monotonicMs += seconds * 1000;
    this.step(seconds);
  }

  step(seconds) {
    this.nowMs += seconds * 1000;
  }
}
