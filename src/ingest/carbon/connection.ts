import type { Socket } from 'node:net';
import { TextDecoder } from 'node:util';
import { detectEncoding } from '../../system/encoding.js';
import { release } from '../../system/release.js';
import { LF } from '../line-protocol/bytes.js';
import type { CarbonIngester } from './ingester.js';
import { LineSplitter } from './line-splitter.js';
import { FOREIGN_CAUSES, foreignProtocolOf, OPENING_BYTES } from './opening.js';
import { endsInWholeTimestamp } from './parse-line.js';

/** One sender. Its socket is read only as fast as its lines are stored, so TCP holds it back. */
export class Connection {
  private readonly sender: string;
  private readonly splitter: LineSplitter;
  /** The first bytes, until there are enough to tell the protocol. */
  private opening: Buffer | undefined = Buffer.alloc(0);
  /** It is set only for a sender that writes UTF-16. */
  private decoder: TextDecoder | undefined = undefined;
  private isBroken = false;

  constructor(
    private readonly socket: Socket,
    private readonly ingester: CarbonIngester,
  ) {
    this.sender = socket.remoteAddress ?? 'unknown';
    this.splitter = new LineSplitter(ingester.appender.limits.line);
    socket.on('error', () => (this.isBroken = true));
  }

  /** Stores all that arrives, and only then closes, so that a sender can wait for that. */
  async run(): Promise<void> {
    try {
      for await (const chunk of this.chunks()) {
        if (!(await this.take(chunk, false))) return;
        release(chunk);
      }
      if (await this.take(Buffer.alloc(0), true)) await this.takeLastLine();
    } finally {
      this.socket.destroy();
    }
  }

  /** Reads no more. What has been read is still stored. */
  cutOff(): void {
    this.socket.destroy();
  }

  private async *chunks(): AsyncGenerator<Buffer, void, undefined> {
    try {
      yield* this.socket.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
    } catch {
      this.isBroken = true;
      // The iterator leaves behind what the socket had read before it broke.
      for (let rest: unknown; (rest = this.socket.read()) !== null;) yield rest as Buffer;
    }
  }

  /** Returns false for a connection that speaks another protocol. */
  private async take(chunk: Buffer, isLast: boolean): Promise<boolean> {
    let bytes = chunk;
    if (this.opening) {
      bytes = this.opening = Buffer.concat([this.opening, chunk]);
      if (bytes.length < OPENING_BYTES && !bytes.includes(LF) && !isLast) return true;
      if (!this.open(bytes)) return false;
    }
    if (this.decoder) bytes = Buffer.from(this.decoder.decode(bytes, { stream: !isLast }));
    if (bytes.length > 0) await this.ingester.write(this.splitter.split(bytes), this.sender);
    return true;
  }

  private open(opening: Buffer): boolean {
    this.opening = undefined;
    const protocol = foreignProtocolOf(opening);
    if (protocol) {
      this.ingester.refuseConnection(protocol, FOREIGN_CAUSES[protocol], this.sender);
      return false;
    }
    const encoding = detectEncoding(opening);
    if (encoding !== 'utf-8') this.decoder = new TextDecoder(encoding);
    return true;
  }

  private async takeLastLine(): Promise<void> {
    const { rest } = this.splitter;
    if (rest.toString().trim() === '') return;
    if (this.isBroken && !endsInWholeTimestamp(rest)) this.ingester.refuseCutLine(this.sender);
    else await this.ingester.write([rest], this.sender);
  }
}
