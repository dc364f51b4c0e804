import { Unreachable } from '../peers.js';
import type { SeriesSender } from './series-sender.js';

/** A transfer whose receiver has not asked for more within this time has been given up. */
const IDLE_MS = 60_000;

/** The transfers that this instance is sending, by the ids that their receivers gave them. */
export class Transfers {
  private readonly open = new Map<
    string,
    { sender: SeriesSender; batch: number; timer: NodeJS.Timeout }
  >();

  /** The sender for a transfer's next batch. Batch 0 starts it. Throws `Unreachable` for any out of turn. */
  resume(id: string, batch: number, start: () => SeriesSender): SeriesSender {
    const known = this.open.get(id);
    this.end(id);
    if (batch > 0 && known?.batch !== batch)
      throw new Unreachable('the transfer has been given up');
    const sender = batch === 0 ? start() : known!.sender;
    const timer = setTimeout(this.end.bind(this, id), IDLE_MS).unref();
    this.open.set(id, { sender, batch: batch + 1, timer });
    return sender;
  }

  end(id: string): void {
    clearTimeout(this.open.get(id)?.timer);
    this.open.delete(id);
  }
}
