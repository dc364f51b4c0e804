import { z } from 'zod';
import { oneOf } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import type { Batch } from '../../ingest/appender.js';
import type { WriteOptions } from '../../ingest/line-protocol/line-context.js';
import { PRECISIONS } from '../../ingest/line-protocol/time-scanner.js';
import { LateRefusals, type WriteReport } from '../../ingest/write-report.js';
import { release } from '../../system/release.js';
import { HttpError } from '../errors.js';
import { EXAMPLE_LINE } from '../examples.js';
import type { ParameterValues } from '../parameters.js';
import type { AppParts, Protocol } from '../protocol.js';
import { readRawBody } from '../raw-body.js';
import type { Body } from '../route.js';
import type { Routes } from '../routes.js';
import { addHandshakeRoutes } from './handshake.js';

const PARAMETERS = {
  cluster: { description: 'For lines without a cluster tag' },
  precision: {
    description: "The timestamps' unit. By default, it is inferred from their size",
    shape: z.preprocess((text) => oneOf('precision', text, PRECISIONS), z.enum(PRECISIONS)),
  },
};

const LINES: Body<Buffer[]> = {
  read: (ctx, limits) => readRawBody(ctx, limits, 'write-body'),
  isReadLast: true,
  content: { mediaType: 'text/plain', shape: z.string(), example: EXAMPLE_LINE },
};

export const write: Protocol = {
  name: 'Writing',
  description: "InfluxDB's line protocol",
  addRoutes,
};

function addRoutes(routes: Routes, parts: AppParts): void {
  const { appender, writer, hasEmptyWriteAnswer } = parts;

  // V8 gives each generator function a class of its own, so one for each request would be slow.
  function* writeBody(batch: Batch, chunks: Buffer[], options: WriteOptions): Work<WriteReport> {
    const report = yield* writer.write(batch, chunks, options);
    // The body is freed before the commit, which may have to wait for the disk.
    chunks.forEach(release);
    return report;
  }

  async function store(
    chunks: Buffer[],
    { cluster, precision }: ParameterValues<typeof PARAMETERS>,
  ): Promise<WriteReport> {
    // A body that has arrived whole is stored whole, whether or not its sender still waits.
    const late = new LateRefusals();
    const report = await appender.write(
      (batch) => writeBody(batch, chunks, { cluster, precision }),
      undefined,
      late,
    );
    late.addTo(report);
    if (report.badLines > 0) throw partlyRefused(report);
    return report;
  }

  // ClusterCockpit's collector counts any status but 200 as a failure.
  routes.add(
    {
      method: 'POST',
      path: '/api/write',
      access: 'write',
      summary: 'Store line protocol',
      parameters: PARAMETERS,
      body: LINES,
      answer: { stored: 1, skipped: {} },
    },
    async (ctx, { parameters, body }) => {
      const { stored, skipped } = await store(body, parameters);
      // The collector never reads a body, so Go's client must close the connection after one.
      ctx.body = hasEmptyWriteAnswer ? '' : { stored, skipped };
    },
  );

  // InfluxDB's clients count any status but 204 as a failure.
  routes.add(
    {
      method: 'POST',
      path: ['/write', '/api/v2/write'],
      access: 'write',
      tokenParameter: 'p',
      summary: "Store line protocol, for InfluxDB's clients",
      parameters: PARAMETERS,
      body: LINES,
      status: 204,
    },
    async (_, { parameters, body }) => {
      await store(body, parameters);
    },
  );

  addHandshakeRoutes(routes, parts);
}

function partlyRefused({ stored, skipped, refused, badLines, examples }: WriteReport): HttpError {
  // InfluxDB words it the same way, and some of its clients look for these words.
  const message =
    `partial write: ${count(stored, 'sample')} stored, ${count(badLines, 'bad line')}; ` +
    examples.map(({ line, message }) => (line ? `line ${line}: ${message}` : message)).join('; ');
  return new HttpError(400, message, { stored, skipped, refused, badLines, lines: examples });
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}
