import type { Context } from 'koa';
import { oneOf } from '../../base/errors.js';
import type { Appender } from '../../ingest/appender.js';
import { PRECISIONS } from '../../ingest/line-protocol/time-scanner.js';
import type { LineWriter } from '../../ingest/line-protocol/writer.js';
import type { WriteReport } from '../../ingest/write-report.js';
import { release } from '../../system/release.js';
import { HttpError } from '../errors.js';
import { parameter } from '../parameters.js';
import { readRawBody } from '../raw-body.js';
import type { Routes } from '../routes.js';

export function addWriteRoutes(routes: Routes, appender: Appender, writer: LineWriter): void {
  async function write(ctx: Context): Promise<WriteReport> {
    const cluster = parameter(ctx, 'cluster');
    const typed = parameter(ctx, 'precision');
    const precision = typed === undefined ? undefined : oneOf('precision', typed, PRECISIONS);
    const chunks = await readRawBody(ctx, appender.limits, 'write-body');
    // A body that has arrived whole is stored whole, whether or not its sender still waits.
    const report = await appender.write(function* (batch) {
      const written = yield* writer.write(batch, chunks, { cluster, precision });
      // The body is freed before the commit, which may have to wait for the disk.
      chunks.forEach(release);
      return written;
    });
    if (report.badLines > 0) throw partlyRefused(report);
    return report;
  }

  // ClusterCockpit's collector counts anything but 200 as a failure.
  routes.post('/api/write', 'write', async (ctx) => {
    const { stored, skipped } = await write(ctx);
    ctx.body = { stored, skipped };
  });

  // InfluxDB's clients count anything but 204 as a failure.
  routes.post(['/write', '/api/v2/write'], 'write', async (ctx) => {
    await write(ctx);
    ctx.status = 204;
  });
}

function partlyRefused({ stored, skipped, refused, badLines, examples }: WriteReport): HttpError {
  // InfluxDB words it the same way, and some of its clients look for these words.
  const message =
    `partial write: ${count(stored, 'sample')} stored, ${count(badLines, 'bad line')}; ` +
    examples.map(({ line, message }) => `line ${line}: ${message}`).join('; ');
  return new HttpError(400, message, { stored, skipped, refused, badLines, lines: examples });
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}
