import type { Sender } from '../../ingest/appender.js';
import type { SampleBlock } from '../log/sample-block.js';
import { bytesOf } from './block-builder.js';

/** A write waits no longer than this for the entry before it, so a slow one holds up no other. */
const MAX_WAIT_MS = 100;

/** Each block has its sender at the same index. */
export type SendGroup = (blocks: SampleBlock[], senders: Sender[]) => Promise<void>;

interface Group {
  readonly blocks: SampleBlock[];
  readonly senders: Sender[];
  bytes: number;
  readonly sent: Promise<void>;
  readonly start: () => void;
}

/**
 * Puts the writes that come while an entry is on its way into one next entry. An entry costs NATS and
 * every instance more than a host's samples do. A write that finds nothing on its way goes at once.
 */
export class GroupCommit {
  private open: Group | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private sendingCount = 0;

  constructor(private readonly send: SendGroup) {}

  /** Settles as the sending of the block's group does. Only a single block can exceed `maxBytes`. */
  add(block: SampleBlock, sender: Sender, maxBytes: number): Promise<void> {
    const bytes = bytesOf(block);
    if (this.open && this.open.bytes + bytes > maxBytes) this.close();
    const group = (this.open ??= this.createGroup());
    group.blocks.push(block);
    group.senders.push(sender);
    group.bytes += bytes;
    if (this.sendingCount === 0) this.close();
    else this.timer ??= setTimeout(this.close.bind(this), MAX_WAIT_MS);
    return group.sent;
  }

  private createGroup(): Group {
    const [blocks, senders]: Parameters<SendGroup> = [[], []];
    let start!: () => void;
    const sent = new Promise<void>((resolve) => (start = resolve))
      .then(() => this.send(blocks, senders))
      .finally(() => {
        if (--this.sendingCount === 0) this.close();
      });
    return { blocks, senders, bytes: 0, sent, start };
  }

  private close(): void {
    const { open } = this;
    if (open === undefined) return;
    clearTimeout(this.timer);
    this.open = this.timer = undefined;
    this.sendingCount++;
    open.start();
  }
}
