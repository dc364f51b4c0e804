import { randomUUID } from 'node:crypto';
import type { Msg } from '@nats-io/transport-node';
import { warn } from '../../base/warnings.js';
import { waitFor, type Work } from '../../base/work.js';
import { Unreachable, type Method } from '../peers.js';
import { CALL_SILENCE_MS } from '../timing.js';
import { BadMessage, check, NewerMessage, pack, unpack } from '../wire.js';
import { fromFailure, replyShape } from './calls.js';
import type { Link, Session } from './link.js';
import { Assembly, sendInParts } from './parts.js';

/** The status with which NATS answers at once if nobody listens to a subject. */
const NO_RESPONDERS = 503;

interface OpenCall {
  receive(message: Msg): void;
  fail(problem: string): void;
}

/** Calls methods of other instances. */
export class Caller {
  readonly counts = { sentBytes: 0, receivedBytes: 0 };
  private readonly open = new Map<string, OpenCall>();
  private readonly inbox: string;
  private lastNumber = 0;

  constructor(private readonly link: Link) {
    this.inbox = `${link.names.prefix}.answer.${randomUUID().slice(0, 13)}`;
    link.onConnect(this.listen.bind(this));
  }

  *call<Request, Answer>(
    instance: string,
    method: Method<Request, Answer>,
    request: Request,
  ): Work<Answer> {
    const bytes = yield* waitFor(this.exchange(instance, pack({ method: method.name, request })));
    try {
      const { answer, failure, warnings } = unpack(bytes, replyShape);
      if (failure) throw fromFailure(failure);
      warnings?.forEach(warn);
      return check(answer, method.answer);
    } catch (error) {
      if (!(error instanceof BadMessage || error instanceof NewerMessage)) throw error;
      throw new Unreachable(`the answer of ${instance} cannot be read, as ${error.message}`);
    }
  }

  private listen({ connection, signal }: Session): void {
    connection.subscribe(`${this.inbox}.*`, {
      callback: (error, message) => {
        if (!error) this.open.get(message.subject)?.receive(message);
      },
    });
    signal.addEventListener('abort', () => {
      for (const call of this.open.values()) call.fail('is out of reach, as NATS has gone');
    });
  }

  private exchange(instance: string, bytes: Uint8Array): Promise<Uint8Array> {
    const { link, open, counts } = this;
    const { connection } = link.current();
    const reply = `${this.inbox}.${++this.lastNumber}`;
    return new Promise((resolve, reject) => {
      const assembly = new Assembly();
      const end = (): void => {
        clearTimeout(silence);
        open.delete(reply);
      };
      const fail = (problem: string): void => {
        end();
        reject(new Unreachable(`${instance} ${problem}`));
      };
      const receive = ({ data, headers }: Msg): void => {
        silence.refresh();
        counts.receivedBytes += data.length;
        if (headers?.code === NO_RESPONDERS) fail('is down');
        // An empty message only says that the instance is at work.
        if (data.length === 0) return;
        try {
          const whole = assembly.add(data);
          if (whole === undefined) return;
          end();
          resolve(whole);
        } catch (error) {
          fail(`has sent an answer that cannot be read, as ${(error as Error).message}`);
        }
      };
      const silence = setTimeout(fail, CALL_SILENCE_MS, 'does not answer');
      open.set(reply, { receive, fail });
      counts.sentBytes += bytes.length;
      const to = { connection, subject: link.names.callsTo(instance), reply };
      sendInParts({ ...to, payloadBytes: link.payloadBytes }, bytes).catch(() => {
        fail('is out of reach, as NATS has gone');
      });
    });
  }
}
