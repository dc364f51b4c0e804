import { Readable } from 'node:stream';
import type { Context } from 'koa';
import type { Work } from '../store/work.js';
import { Pacer } from '../system/pace.js';
import { JsonWriter } from '../system/json-writer.js';

/**
 * Answers with what `write` produces. A short answer goes out in one piece. A long one is
 * streamed, no faster than the client reads, so `write` must raise the user's mistakes before it
 * writes. The work stops when the client goes away.
 */
export async function sendJson(ctx: Context, write: (json: JsonWriter) => Work): Promise<void> {
  const json = new JsonWriter();
  const work = write(json);
  const pacer = new Pacer(() => !ctx.writable);
  let isDone = false;

  async function nextChunk(): Promise<Buffer> {
    for (;;) {
      if (pacer.isDue) await pacer.pause();
      const full = json.takeFull();
      if (full) return full;
      if (work.next().done) break;
    }
    isDone = true;
    return json.takeRest();
  }

  async function* chunks(first: Buffer): AsyncGenerator<Buffer> {
    yield first;
    while (!isDone) yield await nextChunk();
  }

  const first = await nextChunk();
  ctx.type = 'application/json';
  ctx.body = (isDone as boolean) ? first : Readable.from(chunks(first), { objectMode: false });
}
