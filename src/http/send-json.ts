import type { ServerResponse } from 'node:http';
import type { Context } from 'koa';
import type { Work } from '../base/work.js';
import { JsonWriter } from '../system/json-writer.js';
import { Cancelled } from '../system/pace.js';
import { accountOf, type Account } from './budget/account.js';

/**
 * Answers with what `write` produces, within the request's budget and time-outs. A short answer goes
 * out in one piece. A long one is streamed, no faster than the client reads, so `write` must raise
 * the user's mistakes before it writes. The work stops when the client goes away.
 */
export async function sendJson(
  ctx: Context,
  write: (json: JsonWriter) => Work,
  contentType = 'application/json',
): Promise<void> {
  const account = accountOf(ctx);
  const json = new JsonWriter();
  let reservedBytes = 0;

  async function sendFull(): Promise<void> {
    const { heldBytes } = json;
    if (heldBytes > reservedBytes) await account.reserve(heldBytes - reservedBytes);
    reservedBytes = Math.max(reservedBytes, heldBytes);
    for (let full = json.takeFull(); full; full = json.takeFull()) {
      await send(ctx.res, full, account);
      json.reuse(full);
    }
  }

  ctx.status = 200;
  ctx.type = contentType;
  await account.run(write(json), () => (json.hasFull ? sendFull() : undefined));
  const rest = json.takeRest();
  account.add(Math.max(0, rest.buffer.byteLength - reservedBytes));
  ctx.res.once('finish', () => {
    json.reuse(rest);
  });
  if (ctx.headerSent) ctx.res.end(rest);
  else ctx.body = rest;
}

/** Resolves once the operating system has the bytes. A piped stream would not say when that is. */
function send(response: ServerResponse, chunk: Buffer, account: Account): Promise<void> {
  return new Promise((resolve, reject) => {
    // Node never calls back if the socket is closed, but then the account aborts this wait.
    account.waitForClient('reader-timeout', reject);
    response.write(chunk, (error) => {
      if (error) {
        reject(new Cancelled());
        return;
      }
      account.stopWaitingForClient();
      resolve();
    });
  });
}
