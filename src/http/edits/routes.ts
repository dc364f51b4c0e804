import type { Context } from 'koa';
import { z } from 'zod';
import type { SelectFreed } from '../../alerting/expected-series.js';
import type { EditReport } from '../../base/edits.js';
import { quote } from '../../base/errors.js';
import { parseMoment, type Clock } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { Batch } from '../../ingest/appender.js';
import { formatPath, parsePath } from '../../paths/path.js';
import { Pattern } from '../../paths/pattern.js';
import { parseIsoTime } from '../../system/iso-time.js';
import { converted, isText } from '../../system/shapes.js';
import { HttpError } from '../errors.js';
import { EXAMPLE_FROM_SEC, EXAMPLE_TO_SEC } from '../examples.js';
import { jsonBody } from '../json-body.js';
import type { AppParts, Protocol } from '../protocol.js';
import type { Routes } from '../routes.js';

const MAX_LISTED = 1000;
/** March 1973. A smaller number is more likely a date such as 20260131, or a duration. */
const MIN_TIME_SEC = 1e8;
/** The year 5138. A larger number is a time in a smaller unit. */
const MAX_TIME_SEC = 1e11;

const name = z.string().trim().min(1, 'expected a name, but it is empty');
const dryRun = z.boolean().default(false);

export const edits: Protocol = {
  name: 'Corrections',
  description: 'Deleting and renaming what was sent by mistake',
  addRoutes,
};

function addRoutes(routes: Routes, { appender, alerts, log }: AppParts): void {
  /** Alert rules stop waiting for the series that are gone on purpose. */
  async function edit<Change extends { readonly path: string }>(
    work: (batch: Batch) => Work<Change[]>,
    isDryRun: boolean,
    isGone: (path: string[]) => boolean,
  ): Promise<EditReport<Change>> {
    const selectFreed: SelectFreed = function* (gone) {
      const paths = new Set<string>();
      for (const { path } of gone) {
        if (isGone(parsePath(path))) paths.add(path);
        yield;
      }
      return paths;
    };
    const changes = await appender.write((batch) =>
      isDryRun ? work(batch) : alerts.freeing(work(batch), selectFreed),
    );
    return { dryRun: isDryRun, series: changes.length, changes: changes.slice(0, MAX_LISTED) };
  }

  const time = timeBy(appender.clock).optional();
  routes.add(
    {
      method: 'POST',
      path: '/api/delete',
      access: 'admin',
      summary: 'Delete series, or a period from them',
      body: jsonBody(z.strictObject({ target: name, from: time, to: time, dryRun }), {
        target: 'fritz.f0649.cpu_load',
        from: EXAMPLE_FROM_SEC,
        to: EXAMPLE_TO_SEC,
        dryRun: true,
      }),
      answer: {
        dryRun: true,
        series: 1,
        changes: [{ path: 'fritz.f0649.cpu_load', action: 'cleared', samples: 60 }],
      },
    },
    async (ctx, { body }) => {
      refuseParameters(ctx);
      const { target, from: fromSec, to: toSec, dryRun: isDryRun } = body;
      if ((fromSec ?? -Infinity) > (toSec ?? Infinity)) {
        throw new HttpError(400, 'from is after to; swap them');
      }
      const pattern = Pattern.parseComplete(target, appender.limits);
      const isWhole = fromSec === undefined && toSec === undefined;
      const deleted = new Set<string>();
      const report = await edit(
        function* (batch) {
          const changes = yield* batch.deleteSeries({ target, fromSec, toSec, isDryRun });
          for (const { path } of changes) deleted.add(path);
          return changes;
        },
        isDryRun,
        (path) => deleted.has(formatPath(path)) || (isWhole && pattern.covers(path)),
      );
      if (!isDryRun) log.info({ ...body, series: report.series }, 'deleted on request');
      ctx.body = report;
    },
  );

  routes.add(
    {
      method: 'POST',
      path: '/api/rename',
      access: 'admin',
      summary: 'Rename a series or a level, and merge where the new name exists',
      body: jsonBody(z.strictObject({ from: name, to: name, dryRun }), {
        from: 'fritz.f0649.cpu_laod',
        to: 'fritz.f0649.cpu_load',
        dryRun: true,
      }),
      answer: {
        dryRun: true,
        series: 1,
        changes: [
          {
            path: 'fritz.f0649.cpu_laod',
            to: 'fritz.f0649.cpu_load',
            action: 'merged',
            samples: 60,
          },
        ],
      },
    },
    async (ctx, { body }) => {
      refuseParameters(ctx);
      const [from, to] = [parsePlainPath(body.from), parsePlainPath(body.to)];
      const report = await edit(
        (batch) => batch.rename({ from, to, isDryRun: body.dryRun }),
        body.dryRun,
        (path) => from.every((segment, depth) => path[depth] === segment),
      );
      if (!body.dryRun) log.info({ ...body, series: report.series }, 'renamed on request');
      ctx.body = report;
    },
  );
}

/** To ignore `?dryRun=true` or `?to=…` would delete what the caller meant to keep. */
function refuseParameters({ query }: Context): void {
  const [key] = Object.keys(query);
  if (key === undefined) return;
  throw new HttpError(400, `the parameter ${quote(key)} is not read; put it into the JSON body`);
}

function parsePlainPath(text: string): string[] {
  if (/[*?[{]/.test(text.replace(/\\./g, ''))) {
    const remedy = 'rename one path at a time, or put a backslash before that character';
    throw new HttpError(400, `${quote(text)} has a wildcard; ${remedy}`);
  }
  return parsePath(text);
}

/** Gives whole seconds. */
function timeBy(clock: Clock): z.ZodType<number> {
  const read = (given: string): number => {
    if (/^\d+(\.\d+)?$/.test(given)) {
      const timeSec = Number(given);
      return timeSec === 0 || timeSec >= MIN_TIME_SEC ? timeSec : NaN;
    }
    if (/^now/i.test(given)) return parseMoment(given, clock() / 1000);
    return parseIsoTime(given) / 1000;
  };
  return converted(
    'seconds since 1970 (not milliseconds), a time such as 2026-01-31T12:00Z, or as in now-1h',
    (value) => {
      const timeSec = isText(value) ? read(String(value).trim()) : NaN;
      return Math.abs(timeSec) < MAX_TIME_SEC ? Math.floor(timeSec) : undefined;
    },
    z.union([z.number(), z.string()]),
  );
}
