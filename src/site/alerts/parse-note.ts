import type { z } from 'zod';

/** For notes that can be made anew. One that is damaged, or from a later release, counts as none. */
export function parseNote<T>(text: string | undefined, shape: z.ZodType<T>): T | undefined {
  if (text === undefined) return undefined;
  try {
    return shape.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
