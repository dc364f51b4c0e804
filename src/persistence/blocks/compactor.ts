import { ceilTo, floorTo } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { Series } from '../../store/series.js';
import { Cancelled, runPaced } from '../../system/pace.js';
import { BlockWriter, NoRoom } from './block-writer.js';
import type { Block } from './block.js';
import { thenSync, type Flusher, type TierParts } from './flusher.js';
import { chooseMerge } from './merge-policy.js';
import { rewrite } from './rewrite.js';
import { SUMMARY_STEP_SEC, takeSurvey, type Survey } from './survey.js';

/** Past the first share of the usable bytes, old data gives way until the second is reached. */
const FULL_SHARE = 0.93;
const TARGET_SHARE = 0.8;
/** Samples give way first, until what cannot be summarized any further takes this share. */
const MAX_SUMMARY_SHARE = 1 / 2;
const MAX_SHRINK_ROUNDS = 16;
/** A block is rewritten once this share of it has expired or was deleted. */
const MAX_DEAD_SHARE = 1 / 4;
/** Surveys take at most a thousandth of the time, and are at least this far apart. */
const SURVEY_PAUSE_FACTOR = 1000;
const MIN_SURVEY_PAUSE_MS = 10_000;
const RETRY_MS = 10_000;

/** Merges blocks, frees the space of what is gone, and keeps the blocks within `limits.disk`. */
export class Compactor {
  readonly counts = { merges: 0, failures: 0, summarizedBytes: 0, deletedBytes: 0 };
  private running: Promise<void> | undefined = undefined;
  private surveyDueMs = -Infinity;
  private retryMs = -Infinity;
  private isStopped = false;

  constructor(
    private readonly parts: TierParts,
    private readonly flusher: Flusher,
  ) {
    // A round that is under way may have begun before the room was wanted.
    flusher.makeRoom = async () => {
      await this.running;
      this.retryMs = -Infinity;
      await this.run();
    };
  }

  /** Does all that is due, and never rejects. */
  run(): Promise<void> | undefined {
    const { store, tier } = this.parts;
    const isIdle = tier.set.blocks.length === 0 || store.runningMs() < this.retryMs;
    if (this.running || isIdle || (this.isStopped && this.flusher.wantedBytes === 0))
      return this.running;
    const isCancelled = (): boolean => this.isStopped && this.flusher.wantedBytes === 0;
    return (this.running = runPaced(this.work(), isCancelled)
      .catch(this.fail.bind(this))
      .finally(() => (this.running = undefined)));
  }

  /** Gives up what is under way. Until `resume`, it only makes room that a head needs. */
  pause(): Promise<void> | undefined {
    this.isStopped = true;
    return this.running;
  }

  resume(): void {
    this.isStopped = false;
  }

  private *work(): Work {
    const { store, tier } = this.parts;
    const { set } = tier;
    for (;;) {
      if (this.bytesOver(FULL_SHARE) > 0) yield* this.shrink();
      if (this.flusher.wantedBytes > 0) return;
      const damaged = set.blocks.find(({ isDamaged }) => isDamaged);
      const inputs = damaged ? [damaged] : chooseMerge(set.blocks, tier.maxBlockBytes);
      if (inputs.length === 0) break;
      yield* this.merge(inputs);
    }
    if (store.runningMs() < this.surveyDueMs) return;
    for (const [block, deadBytes] of (yield* this.survey()).deadBytes) {
      if (deadBytes > block.bytes * MAX_DEAD_SHARE) yield* this.merge([block]);
    }
  }

  private *survey(): Work<Survey> {
    const { store, tier } = this.parts;
    const startMs = performance.now();
    tier.retention.refresh();
    const survey = yield* takeSurvey(store, tier);
    const pauseMs = Math.max(
      SURVEY_PAUSE_FACTOR * (performance.now() - startMs),
      MIN_SURVEY_PAUSE_MS,
    );
    this.surveyDueMs = store.runningMs() + Math.min(pauseMs, 86_400_000);
    return survey;
  }

  private bytesOver(share: number): number {
    const { tier } = this.parts;
    return tier.set.bytes + this.flusher.wantedBytes - share * tier.usableBytes;
  }

  private *shrink(): Work {
    let survey = yield* this.survey();
    for (let round = 0; round < MAX_SHRINK_ROUNDS; round++) {
      const hasRoom = yield* this.freeDeadBytes(survey);
      // Blocks that were written meanwhile are left to the next time, or this might never end.
      if (this.bytesOver(round === 0 ? TARGET_SHARE : FULL_SHARE) <= 0) return;
      survey = yield* this.survey();
      if (survey.live.bytes === 0) return;
      yield* this.giveWay(survey, this.bytesOver(TARGET_SHARE), hasRoom);
      survey = yield* this.survey();
    }
  }

  /** Returns false if a block could not be rewritten, as its summaries would be larger than its samples. */
  private *freeDeadBytes({ deadBytes }: Survey): Work<boolean> {
    let hasRoom = true;
    for (const [block, bytes] of [...deadBytes].sort(([, a], [, b]) => b - a)) {
      try {
        if (bytes > 0 && this.bytesOver(TARGET_SHARE) > 0) yield* this.merge([block]);
      } catch (error) {
        if (!(error instanceof NoRoom)) throw error;
        hasRoom = false;
      }
    }
    return hasRoom;
  }

  /** Marks the oldest data as summarized or deleted. Its space is freed when its blocks are rewritten. */
  private *giveWay(survey: Survey, wantedBytes: number, maySummarize: boolean): Work {
    const { store, tier, log } = this.parts;
    const { limitBytes } = tier;
    const { live, summarizable, summarizableUntilMs } = survey;
    const isSummaryRoom = live.bytes - summarizable.bytes < tier.usableBytes * MAX_SUMMARY_SHARE;
    const summarizes = maySummarize && isSummaryRoom && summarizable.bytes >= wantedBytes / 4;
    const bytes = Math.min(wantedBytes, (summarizes ? summarizable : live).bytes);
    const timeMs = ceilTo(
      (summarizes ? summarizable : live).timeOf(bytes),
      summarizes ? SUMMARY_STEP_SEC * 1000 : 1000,
    );
    let seriesCount = 0;
    for (const series of tier.series.values()) {
      const isOld = series.extent!.oldestMs < timeMs && !store.custodian?.isRewound(series);
      if (
        isOld &&
        (summarizes
          ? this.summarize(series, Math.min(timeMs, summarizableUntilMs.get(series) ?? -Infinity))
          : this.delete(series, timeMs))
      )
        seriesCount++;
      yield;
    }
    this.counts[summarizes ? 'summarizedBytes' : 'deletedBytes'] += Math.round(bytes);
    log.warn(
      {
        before: new Date(timeMs).toJSON(),
        series: seriesCount,
        bytes: Math.round(bytes),
        limitBytes,
      },
      `limits.disk is nearly reached, so the oldest ${summarizes ? 'samples become hourly summaries' : 'data is deleted'}; raise it to keep more`,
    );
  }

  private summarize(series: Series, beforeMs: number): boolean {
    const stepSec = ceilTo(SUMMARY_STEP_SEC, series.scheme.stepSec);
    const endSec = floorTo(beforeMs / 1000, stepSec);
    const { oldestMs, summarizedToMs } = series.extent!;
    if (endSec * 1000 <= Math.max(oldestMs, summarizedToMs)) return false;
    this.parts.store.sealer!.change(series, (extent) => {
      extent.summarizeUntil(endSec, stepSec);
    });
    return true;
  }

  private delete(series: Series, beforeMs: number): boolean {
    this.parts.store.sealer!.change(series, (extent) => {
      extent.trim(beforeMs);
      // The coarser layers in memory, if there are any, are read again for that time.
      extent.completeFromMs = Math.max(
        extent.completeFromMs,
        Math.min(beforeMs, extent.sealedMs + 1),
      );
    });
    return true;
  }

  private *merge(inputs: readonly Block[]): Work {
    const { store, tier, metadata } = this.parts;
    const { set } = tier;
    const [first, last] = [inputs[0]!, inputs.at(-1)!];
    const earlier = set.blocks.slice(0, set.blocks.indexOf(first));
    // A late sample that is still in a head counts towards a summary like any other.
    const later = [...set.blocks.slice(set.blocks.indexOf(last) + 1), ...tier.heads];
    // After the limit was lowered, there is no room to get under it but by going further over it.
    const inputBytes = inputs.reduce((sum, { bytes }) => sum + bytes, 0);
    const limitBytes = set.bytes + inputBytes > tier.limitBytes ? Infinity : tier.limitBytes;
    const writer = new BlockWriter(
      set,
      set.nameFor(first.name.first, last.name.last, last.name.walSeq),
      limitBytes,
    );
    const job = { store, tier, inputs, earlier, later };
    yield* set.replace(inputs, yield* writer.write(thenSync(rewrite(job, writer), metadata)));
    this.counts.merges++;
  }

  private fail(error: unknown): void {
    if (error instanceof Cancelled) return;
    const { store, log } = this.parts;
    this.counts.failures++;
    this.retryMs = store.runningMs() + RETRY_MS;
    log.error({ reason: (error as Error).message }, 'blocks cannot be merged; nothing is lost');
  }
}
