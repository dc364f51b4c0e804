import { z } from 'zod';
import type { Alert } from '../../alerting/alert.js';
import { isUnavailable } from '../../base/errors.js';
import type { Period } from '../../base/time.js';
import { warn } from '../../base/warnings.js';
import { ready, type Work } from '../../base/work.js';
import { alertKeyOf } from '../../notify/alert-notes.js';
import type { Logger } from '../../system/log.js';
import type { Leadership } from '../leadership.js';
import { SHARED } from '../partitions.js';
import { shareShape, Unreachable, type Method, type Peers, type Share } from '../peers.js';
import { applyValues, LIVE_VALUES } from './live-values.js';
import { Mirror } from './mirror.js';

/** The episodes that overlap a period. Without one, the alerts that are pending or firing. */
type Choice = { readonly period: Period; readonly nowSec: number } | null;

const time = z.custom<number>((value) => typeof value === 'number');

const LIST_NOTES: Method<{ share: Share; choice: Choice }, [key: string, text: string][]> = {
  name: 'alerts.notes',
  request: z.object({
    share: shareShape,
    choice: z.object({ period: z.object({ start: time, end: time }), nowSec: time }).nullable(),
  }),
  answer: z.array(z.tuple([z.string(), z.string()])),
};

/** What an instance shows of the site's alerts. It is the same on the leader as on the others. */
export class AlertView {
  readonly mirror: Mirror;

  constructor(
    private readonly peers: Peers,
    private readonly leadership: Leadership,
    private readonly log: Logger,
  ) {
    const mirror = (this.mirror = new Mirror(log));
    leadership.onNote(mirror.take.bind(mirror));
    peers.serve(LIST_NOTES, ({ share, choice }) =>
      peers.whileHolding(share, () => this.listNotes(choice)),
    );
  }

  /** Without a leader the values are those of the notes, and without NATS it is all that is here. */
  *find(choice: Choice): Work<Alert[]> {
    const values = yield* orElse(this.askLeader(), new Float64Array(0));
    const { alerts } = yield* orElse(this.catchUp(choice), this.mirror);
    yield* applyValues(values, alerts);
    const found: Alert[] = [];
    for (const alert of alerts.values()) {
      if (isChosen(alert, choice)) found.push(alert);
      yield;
    }
    return found;
  }

  private *askLeader(): Work<Float64Array> {
    const { leader } = this.leadership;
    if (leader === undefined) throw new Unreachable('the site has no leader');
    return yield* this.peers.call(leader, LIVE_VALUES, null);
  }

  /** An instance that is behind with the log takes the notes from one that is not. */
  private *catchUp(choice: Choice): Work<Mirror> {
    const { peers } = this;
    const [mirror] = yield* peers.gather([SHARED], yield* peers.barrier(), (share) =>
      share.instance === peers.self
        ? peers.whileHolding(share, () => ready(this.mirror))
        : this.borrow(share, choice),
    );
    return mirror!;
  }

  private *borrow(share: Share, choice: Choice): Work<Mirror> {
    const mirror = new Mirror(this.log);
    yield* mirror.load(yield* this.peers.call(share.instance, LIST_NOTES, { share, choice }));
    return mirror;
  }

  private *listNotes(choice: Choice): Work<[key: string, text: string][]> {
    const notes: [string, string][] = [];
    for (const [number, alert] of this.mirror.alerts) {
      const key = alertKeyOf(number);
      if (isChosen(alert, choice)) notes.push([key, this.leadership.notes.get(key) ?? '']);
      yield;
    }
    return notes;
  }
}

function isChosen(alert: Alert, choice: Choice): boolean {
  if (choice === null) return alert.state !== 'ok';
  return alert.state !== 'pending' && alert.overlaps(choice.period, choice.nowSec);
}

function* orElse<T>(work: Work<T>, fallback: T): Work<T> {
  try {
    return yield* work;
  } catch (error) {
    if (!isUnavailable(error)) throw error;
    warn(`alerts are shown as they were last saved here: ${error.message}`);
    return fallback;
  }
}
