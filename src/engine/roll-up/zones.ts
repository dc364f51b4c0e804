import type { Span } from '../../base/columns.js';
import { ceilTo, floorTo } from '../../base/time.js';

type Stretch = [startSec: number, endSec: number];

export interface Zone extends Span {
  /** Whether every child has this time in its finest layer. */
  readonly isExact: boolean;
}

/**
 * Divides time for a roll-up. The children's layers end at different times, so at each moment the
 * roll-up can be only as fine as the coarsest layer that any child needs there.
 */
export class Zones {
  /** For each step, the end of the longest stretch from each start. The exact ones are under 0. */
  private readonly endsByStep = new Map<number, Map<number, number>>();

  /** No zone is finer than `baseSec`. */
  constructor(private readonly baseSec: number) {}

  add(span: Span, isFinest: boolean): void {
    const key = isFinest && span.stepSec <= this.baseSec ? 0 : ceilTo(this.baseSec, span.stepSec);
    const stepSec = key || this.baseSec;
    this.addStretch(key, floorTo(span.startSec, stepSec), ceilTo(span.endSec, stepSec));
  }

  /** Takes back what `stretches` gave. */
  addStretch(key: number, startSec: number, endSec: number): void {
    let ends = this.endsByStep.get(key);
    if (ends === undefined) this.endsByStep.set(key, (ends = new Map<number, number>()));
    ends.set(startSec, Math.max(ends.get(startSec) ?? -Infinity, endSec));
  }

  /** All that has been added, as plain numbers. */
  *stretches(): Generator<[key: number, startSec: number, endSec: number], void, undefined> {
    for (const [key, ends] of this.endsByStep) {
      for (const [startSec, endSec] of ends) yield [key, startSec, endSec];
    }
  }

  /** Zones that do not overlap, the oldest first. Time that no child covers is in none. */
  list(): Zone[] {
    // The fast path, for children that all began together and are in their finest layers.
    const exact = this.endsByStep.size === 1 ? this.endsByStep.get(0) : undefined;
    for (const [startSec, endSec] of exact?.size === 1 ? exact : []) {
      if (startSec < endSec) return [{ stepSec: this.baseSec, startSec, endSec, isExact: true }];
    }
    const zones: Zone[] = [];
    let taken: Stretch[] = [];
    for (const [key, ends] of [...this.endsByStep].sort(([a], [b]) => b - a)) {
      const wanted = merge([...ends]);
      for (const [startSec, endSec] of subtract(wanted, taken)) {
        zones.push({ stepSec: key || this.baseSec, startSec, endSec, isExact: key === 0 });
      }
      taken = merge([...taken, ...wanted]);
    }
    return zones.sort((a, b) => a.startSec - b.startSec);
  }
}

function merge(stretches: Stretch[]): Stretch[] {
  const merged: Stretch[] = [];
  for (const [start, end] of stretches.sort(([a], [b]) => a - b)) {
    const last = merged.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else merged.push([start, end]);
  }
  return merged;
}

/** Both lists must be merged. */
function subtract(stretches: readonly Stretch[], holes: readonly Stretch[]): Stretch[] {
  const rest: Stretch[] = [];
  let next = 0;
  for (const [start, end] of stretches) {
    let from = start;
    for (let hole = holes[next]; hole && hole[0] < end; hole = holes[++next]) {
      if (hole[0] > from) rest.push([from, hole[0]]);
      from = Math.max(from, hole[1]);
      if (hole[1] > end) break;
    }
    if (from < end) rest.push([from, end]);
  }
  return rest;
}
