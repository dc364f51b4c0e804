import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { cannotListen } from '../../system/binding.js';
import { detectEncoding } from '../../system/encoding.js';
import type { CarbonIngester } from './ingester.js';
import { LineSplitter, type RawLines } from './line-splitter.js';

/** UDP cannot hold a sender back, so datagrams are dropped while this much waits to be stored. */
const MAX_WAITING_BYTES = 16 * 1024 * 1024;
/** What a waiting datagram takes beside its bytes. */
const DATAGRAM_BYTES = 1024;
/** Senders flush in bursts. The system grants at most its own limit, `net.core.rmem_max` on Linux. */
const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;

/** Takes Carbon's plaintext protocol over UDP. Each datagram holds whole lines. */
export class DatagramReceiver {
  readonly counts = { received: 0, dropped: 0 };
  private socket: Socket | undefined = undefined;
  private waitingBytes = 0;
  private readonly writes = new Set<Promise<void>>();

  constructor(
    private readonly ingester: CarbonIngester,
    private readonly maxWaitingBytes = MAX_WAITING_BYTES,
  ) {}

  /** Resolves to the port. A failure's message names the `setting` that gives another address. */
  async bind(ip: string, port: number, setting: string): Promise<number> {
    const socket = createSocket(isIPv6(ip) ? 'udp6' : 'udp4');
    try {
      await once(socket.bind(port, ip), 'listening');
    } catch (error) {
      socket.close();
      throw cannotListen({ host: ip, port }, setting, error);
    }
    try {
      socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
    } catch {
      // Some systems refuse a size over their limit, and then keep their default.
    }
    socket.on('message', (bytes, { address }) => {
      this.take(bytes, address);
    });
    socket.on('error', ({ message: reason }) => {
      this.ingester.throttledLog.warn({ reason }, 'the Carbon port could not take a datagram');
    });
    this.socket = socket;
    return socket.address().port;
  }

  /** Takes no more datagrams, and stores those that wait. */
  async stop(): Promise<void> {
    this.socket?.close();
    this.socket = undefined;
    await Promise.all(this.writes);
  }

  private take(datagram: Buffer, sender: string): void {
    const { ingester, counts } = this;
    const bytes = datagram.length + DATAGRAM_BYTES;
    counts.received++;
    if (this.waitingBytes + bytes > this.maxWaitingBytes) {
      counts.dropped++;
      ingester.throttledLog.warn(
        { sender },
        'datagrams to the Carbon port are dropped, as they come faster than they can be stored',
      );
      return;
    }
    this.waitingBytes += bytes;
    const lines = linesOf(datagram, ingester.appender.limits.line);
    const write = ingester.write(lines, sender).then(() => {
      this.waitingBytes -= bytes;
      this.writes.delete(write);
    });
    this.writes.add(write);
  }
}

function* linesOf(datagram: Buffer, limitBytes: number): Generator<RawLines, void, undefined> {
  const encoding = detectEncoding(datagram);
  const splitter = new LineSplitter(limitBytes);
  yield* splitter.split(
    encoding === 'utf-8' ? datagram : Buffer.from(new TextDecoder(encoding).decode(datagram)),
  );
  yield splitter.rest;
}
