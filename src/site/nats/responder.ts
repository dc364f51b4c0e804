import type { Msg } from '@nats-io/transport-node';
import { RingtreeError } from '../../base/errors.js';
import { collectWarnings, ifAny } from '../../base/warnings.js';
import type { Work } from '../../base/work.js';
import type { ThrottledLog } from '../../ingest/throttled-log.js';
import { causeOf } from '../../system/log.js';
import { Cancelled, runPaced } from '../../system/pace.js';
import { MAX_MESSAGE_BYTES, Unreachable, type Method } from '../peers.js';
import { CALL_SILENCE_MS, PULSE_MS } from '../timing.js';
import { BadMessage, check, NewerMessage, pack, unpack } from '../wire.js';
import { callShape, toFailure } from './calls.js';
import type { Link, Session } from './link.js';
import { Assembly, sendInParts } from './parts.js';

/** The calls that are being received or worked on. Past these, another instance is asked. */
const MAX_OPEN_CALLS = 4096;

interface Handler {
  readonly method: Method<unknown, unknown>;
  readonly handle: (request: unknown) => Work<unknown>;
}

/** Answers other instances' calls. */
export class Responder {
  private readonly handlers = new Map<string, Handler>();
  /** The calls of which parts are still to come, by the subject for their answer. */
  private readonly arriving = new Map<string, { assembly: Assembly; timer: NodeJS.Timeout }>();
  private workingCount = 0;
  private self = '';

  constructor(
    private readonly link: Link,
    private readonly log: ThrottledLog,
  ) {}

  serve<Request, Answer>(
    method: Method<Request, Answer>,
    handle: (request: Request) => Work<Answer>,
  ): void {
    this.handlers.set(method.name, { method, handle } as Handler);
  }

  /** For a call from this instance itself. */
  run<Request, Answer>(method: Method<Request, Answer>, request: Request): Work<Answer> {
    return this.handlers.get(method.name)!.handle(request) as Work<Answer>;
  }

  /** From now on, other instances take this one to be up. */
  start(self: string): void {
    const { link } = this;
    this.self = self;
    link.onConnect(this.listen.bind(this));
    if (link.session) this.listen(link.session);
  }

  private listen(session: Session): void {
    session.connection.subscribe(this.link.names.callsTo(this.self), {
      callback: (error, message) => {
        if (!error && message.reply) this.receive(session, message, message.reply);
      },
    });
  }

  private receive(session: Session, { data }: Msg, reply: string): void {
    const { arriving } = this;
    const { assembly = new Assembly(), timer } = arriving.get(reply) ?? {};
    clearTimeout(timer);
    arriving.delete(reply);
    try {
      const whole = assembly.add(data);
      if (whole) {
        void this.answer(session, reply, whole);
        return;
      }
      let heldBytes = assembly.bytes;
      for (const other of arriving.values()) heldBytes += other.assembly.bytes;
      if (heldBytes > MAX_MESSAGE_BYTES || arriving.size >= MAX_OPEN_CALLS) return;
      const forget = setTimeout(() => arriving.delete(reply), CALL_SILENCE_MS).unref();
      arriving.set(reply, { assembly, timer: forget });
      session.connection.publish(reply);
    } catch (error) {
      this.log.warn({ reason: (error as Error).message }, 'a call cannot be read');
    }
  }

  /** Never rejects. A caller that gets no answer gives up by itself. */
  private async answer(session: Session, subject: string, call: Uint8Array): Promise<void> {
    const { connection, signal } = session;
    const pulse = setInterval(() => {
      if (!connection.isClosed()) connection.publish(subject);
    }, PULSE_MS);
    this.workingCount++;
    try {
      const reply = await runPaced(this.replyTo(call), () => signal.aborted);
      await sendInParts({ connection, subject, payloadBytes: this.link.payloadBytes }, reply);
    } catch (error) {
      if (!connection.isClosed()) this.log.warn(causeOf(error), 'a call was not answered');
    } finally {
      clearInterval(pulse);
      this.workingCount--;
    }
  }

  private *replyTo(call: Uint8Array): Work<Uint8Array> {
    const { self } = this;
    try {
      if (this.workingCount > MAX_OPEN_CALLS) throw new Unreachable(`${self} has too many calls`);
      const { method: name, request } = unpack(call, callShape);
      const handler = this.handlers.get(name);
      if (handler === undefined) throw new BadMessage('this release lacks its method');
      const warnings: string[] = [];
      const work = handler.handle(check(request, handler.method.request));
      const answer = yield* collectWarnings(work, warnings);
      const reply = pack({ answer, warnings: ifAny(warnings) });
      if (reply.length <= MAX_MESSAGE_BYTES) return reply;
      throw new RingtreeError('ERR_LIMIT', `the answer of ${self} is too large; ask for less`);
    } catch (error) {
      if (error instanceof Cancelled) throw error;
      return pack({ failure: toFailure(this.explain(error)) });
    }
  }

  private explain(error: unknown): RingtreeError {
    const { self, log } = this;
    if (error instanceof RingtreeError) return error;
    if (error instanceof BadMessage || error instanceof NewerMessage) {
      log.warn({ reason: error.message }, 'a call cannot be read');
      return new Unreachable(`${self} cannot read the call, as ${error.message}`);
    }
    log.warn({ err: error }, 'a call has failed');
    return new Unreachable(`${self} has had an internal error, and its log has the cause`);
  }
}
