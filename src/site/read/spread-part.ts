import type { Period } from '../../base/time.js';
import { ready, type Work } from '../../base/work.js';
import { Coverage } from '../../engine/roll-up/coverage.js';
import type { Description } from '../../engine/roll-up/description.js';
import { decodeCoverage, decodeTotals } from '../../engine/roll-up/encoding.js';
import type { RisesRequest, RollUpPart, TotalsRequest } from '../../engine/roll-up/part.js';
import type { Totals } from '../../engine/roll-up/totals.js';
import type { Partitions } from '../partitions.js';
import { ADD, ADD_RISES, COVER, HELD_PERIOD, type PartAddress } from './part-procedures.js';
import type { Holders, Procedure } from './procedure.js';

/**
 * All children of a roll-up that is spread over partitions. Each stage asks whoever holds those at
 * that moment, so it does not matter if a holder dies or a partition moves between two stages.
 */
export class SpreadPart implements RollUpPart {
  constructor(
    private readonly holders: Holders,
    private readonly position: number,
    private readonly partitions: Partitions,
    private readonly address: PartAddress,
    private readonly description: Description,
  ) {}

  describe(): Work<Description> {
    return ready(this.description);
  }

  *cover(fromSec: number, baseSec: number): Work<Coverage> {
    const coverage = new Coverage(baseSec);
    for (const bytes of yield* this.ask(COVER, { ...this.address, fromSec, baseSec })) {
      coverage.merge(decodeCoverage(bytes));
      yield;
    }
    return coverage;
  }

  *add(request: TotalsRequest): Work<Totals> {
    return yield* mergeTotals(yield* this.ask(ADD, { ...this.address, request }));
  }

  *addRises(request: RisesRequest): Work<Totals> {
    return yield* mergeTotals(yield* this.ask(ADD_RISES, { ...this.address, request }));
  }

  *heldPeriod(): Work<Period | undefined> {
    const periods = yield* this.ask(HELD_PERIOD, this.address);
    if (periods.length === 0) return undefined;
    const start = Math.min(...periods.map((period) => period.start));
    return { start, end: Math.max(...periods.map((period) => period.end)) };
  }

  private ask<Question, Item>(
    procedure: Procedure<Question, Item>,
    question: Question,
  ): Work<Item[]> {
    return this.holders.askOne(procedure, this.position, this.partitions, question);
  }
}

function* mergeTotals([first, ...others]: readonly Uint8Array[]): Work<Totals> {
  const totals = decodeTotals(first!);
  for (const bytes of others) {
    totals.merge(decodeTotals(bytes));
    yield;
  }
  return totals;
}
