/** How a write meets the value that its cell already has. */
export const MODIFIERS = ['last', 'first', 'max', 'min', 'avg', 'sum'] as const;

export type Modifier = (typeof MODIFIERS)[number];

/** `held` is NaN for an empty cell. */
export function applyModifier(modifier: Modifier, held: number, written: number): number {
  if (Number.isNaN(held)) return written;
  switch (modifier) {
    case 'last':
      return written;
    case 'first':
      return held;
    case 'max':
      return Math.max(held, written);
    case 'min':
      return Math.min(held, written);
    case 'avg':
      return held / 2 + written / 2;
    case 'sum':
      return held + written;
  }
}
