import type { Context } from 'koa';
import { z } from 'zod';
import { quote } from '../../base/errors.js';
import { LimitError, type Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import type { Batch } from '../../ingest/appender.js';
import type { RemoteWriteOutcome } from '../../ingest/remote-write/writer.js';
import { LateRefusals } from '../../ingest/write-report.js';
import { release } from '../../system/release.js';
import { openBlock, type SnappyBlock } from '../../system/snappy/unpacker.js';
import { accountOf } from '../budget/account.js';
import { HttpError } from '../errors.js';
import type { AppParts, Protocol } from '../protocol.js';
import { readRawBody } from '../raw-body.js';
import type { Routes } from '../routes.js';

const VERSION_1_MESSAGE = 'prometheus.WriteRequest';
/** A request without series, packed. */
const EMPTY_REQUEST = '\0';

export const prometheus: Protocol = {
  name: 'Prometheus',
  description: 'Remote write 1.0',
  addRoutes,
};

function addRoutes(routes: Routes, { appender, remoteWriter }: AppParts): void {
  function* writeBody(batch: Batch, body: SnappyBlock): Work<RemoteWriteOutcome> {
    const outcome = yield* remoteWriter.write(batch, body);
    body.chunks.forEach(release);
    return outcome;
  }

  routes.add(
    {
      method: 'POST',
      path: '/api/v1/write',
      access: 'write',
      summary: 'Store a WriteRequest that is packed with Snappy',
      body: {
        read: (ctx, limits) => readBlock(ctx, limits).catch(askToRetry.bind(undefined, ctx)),
        content: { mediaType: 'application/x-protobuf', shape: z.string(), example: EMPTY_REQUEST },
      },
      status: 204,
    },
    async (_, { body }) => {
      const late = new LateRefusals();
      const { report, problems: early } = await appender.write(
        (batch) => writeBody(batch, body),
        undefined,
        late,
      );
      const problems = [...early, ...late.addTo(report)];
      if (problems.length === 0) return;
      // A sender drops a request that gets 400, which is right: sending it again would not help.
      const { stored, skipped, refused } = report;
      const message = `partial write, with ${stored} of its samples stored; ${problems.join('; ')}`;
      throw new HttpError(400, message, { stored, skipped, refused });
    },
  );
}

async function readBlock(ctx: Context, limits: Limits): Promise<SnappyBlock> {
  // A sender of version 2.0 goes back to 1.0 at this status, as vmagent does from zstd to Snappy.
  const message = /;\s*proto="?([\w.]+)/i.exec(ctx.get('Content-Type'))?.[1] ?? VERSION_1_MESSAGE;
  if (message !== VERSION_1_MESSAGE) {
    throw new HttpError(
      415,
      `the message ${quote(message)} is not read; send ${VERSION_1_MESSAGE}`,
    );
  }
  const block = openBlock(await readRawBody(ctx, limits, 'write-body', 'snappy'));
  if (block.unpackedLength > limits['write-body']) {
    throw LimitError.of(limits, 'write-body', 'the body unpacks to too much; send less at a time');
  }
  await accountOf(ctx).reserve(block.unpackedLength);
  return block;
}

/** The specification has senders retry only a 5xx. They would drop the samples at 408 or 429. */
function askToRetry(ctx: Context, error: unknown): never {
  if (!(error instanceof HttpError) || ![408, 429].includes(error.status)) throw error;
  if (error.status === 408) ctx.set('Connection', 'close');
  throw new HttpError(503, error.message, error.details);
}
