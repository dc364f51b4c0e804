import type { ServerResponse } from 'node:http';
import type { Context } from 'koa';
import type { Work } from '../store/work.js';
import { Cancelled, Pacer } from '../system/pace.js';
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
  ctx.status = 200;
  ctx.type = 'application/json';
  while (!work.next().done) {
    for (let full = json.takeFull(); full; full = json.takeFull()) {
      await send(ctx.res, full);
      json.reuse(full);
    }
    if (pacer.isDue) await pacer.pause();
  }
  const rest = json.takeRest();
  ctx.res.once('finish', () => {
    json.reuse(rest);
  });
  if (ctx.headerSent) ctx.res.end(rest);
  else ctx.body = rest;
}

/** Resolves once the system has the bytes. A piped stream would not say when that is. */
function send(response: ServerResponse, chunk: Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    const cancel = (): void => {
      reject(new Cancelled());
    };
    // Node does not call back where the socket is gone.
    response.once('close', cancel).write(chunk, (error) => {
      response.off('close', cancel);
      if (error) cancel();
      else resolve();
    });
  });
}
