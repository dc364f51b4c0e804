import { createServer, type Server, type Socket } from 'node:net';
import { setImmediate as nextTurn, setTimeout as delay } from 'node:timers/promises';
import { noteConnection } from '../../system/pace.js';
import { Connection } from './connection.js';
import type { DatagramReceiver } from './datagrams.js';
import type { CarbonIngester } from './ingester.js';

/** How long a stop goes on reading from senders that do not pause. */
const GRACE_MS = 3000;
/** After this long without input, the operating system's buffers are taken to be empty. */
const QUIET_MS = 50;
/** TCP keep-alive closes the connection of a sender whose machine has gone. */
const KEEP_ALIVE_MS = 60_000;

/** Takes Carbon's plaintext protocol over TCP, once its server is made to listen. */
export class CarbonReceiver {
  readonly server: Server;
  /** Each promise resolves when all lines are stored, which can be after the socket has closed. */
  private readonly connections = new Map<Connection, Promise<void>>();
  private acceptedCount = 0;

  constructor(
    readonly ingester: CarbonIngester,
    private readonly maxConnections: number,
    /** The same port's UDP side, which stops together with it. */
    readonly datagrams?: DatagramReceiver,
  ) {
    const options = { allowHalfOpen: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
    this.server = createServer(options, this.accept.bind(this));
    this.server.once('listening', () => {
      this.server.on('error', (error) => {
        ingester.throttledLog.warn(
          { reason: error.message },
          'the Carbon port could not take a connection',
        );
      });
    });
  }

  get connectionCount(): number {
    return this.connections.size;
  }

  /** Stores what has been received, also what still waits in the system's buffers. */
  async stop(): Promise<void> {
    const { ingester, connections } = this;
    ingester.stopWaiting();
    if (!(await this.untilQuiet())) {
      ingester.throttledLog.warn(
        { connections: connections.size },
        'the stop cuts off senders to the Carbon port',
      );
    }
    this.server.close();
    for (const connection of connections.keys()) connection.cutOff();
    await Promise.all([...connections.values(), this.datagrams?.stop()]);
    const { dropped } = ingester.counts;
    if (dropped > 0)
      ingester.log.error({ dropped }, 'lines from Carbon were lost, as the disk fails');
  }

  private accept(socket: Socket): void {
    noteConnection();
    const { ingester, connections, maxConnections } = this;
    if (connections.size >= maxConnections) {
      const cause = `too many are open (carbon.max-connections is ${maxConnections})`;
      ingester.refuseConnection('max-connections', cause, socket.remoteAddress ?? 'unknown');
      socket.destroy();
      return;
    }
    this.acceptedCount++;
    const connection = new Connection(socket, ingester);
    const ended = connection
      .run()
      .catch((error: unknown) => {
        ingester.throttledLog.warn({ err: error }, 'a connection to the Carbon port failed');
      })
      .finally(() => connections.delete(connection));
    connections.set(connection, ended);
  }

  /** Waits until no more input arrives. Returns false if some still does after `GRACE_MS`. */
  private async untilQuiet(): Promise<boolean> {
    const progress = (): number => this.acceptedCount + this.ingester.writeCount;
    const endMs = performance.now() + GRACE_MS;
    while (performance.now() < endMs) {
      const before = progress();
      const wasBusy = this.ingester.isBusy;
      await delay(QUIET_MS);
      // After a stall, the timer fires before the sockets have been looked at.
      await nextTurn();
      if (!wasBusy && progress() === before) return true;
    }
    return false;
  }
}
