import { readFile } from 'node:fs/promises';
import path from 'node:path';
import type { Context } from 'koa';
import { quote } from '../base/errors.js';
import { HttpError } from './errors.js';
import type { Routes } from './routes.js';

/** A page may load nothing from elsewhere, and run no script that is written into it. */
const POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

/** Returns where a page's file would be, or nothing if the page may not have a file of that name. */
export type Locate = (name: string) => URL | undefined;

/** Serves a page at `<base>/`. Its files hold no data, and so need no token. */
export function addPage(routes: Routes, base: string, summary: string, locate: Locate): void {
  // All clients share one copy of a file, however many of them are slow to read it.
  const contents = new Map<string, Promise<Buffer | undefined>>();

  async function sendFile(ctx: Context, name: string): Promise<void> {
    const file = locate(name);
    if (file && !contents.has(name)) contents.set(name, readIfThere(file));
    let content: Buffer | undefined;
    try {
      content = await contents.get(name);
    } finally {
      if (!content) contents.delete(name);
    }
    if (!content) throw new HttpError(404, `there is no file ${quote(name)}`);
    ctx.body = content;
    ctx.type = path.extname(name);
    ctx.set('Content-Security-Policy', POLICY);
  }

  const page = {
    method: 'GET',
    access: 'public',
    summary,
    answer: '<!doctype html>',
    answerType: 'text/html',
  } as const;
  routes.add({ ...page, path: base }, async (ctx) => {
    // The page's links are relative, so that they work behind a proxy's prefix. They need the slash.
    if (ctx.path.endsWith('/')) await sendFile(ctx, 'index.html');
    else ctx.redirect(`.${base}/${ctx.search}`);
  });
  routes.add(
    {
      ...page,
      path: `${base}/:file`,
      parameters: {
        file: { description: 'One of its files', example: 'index.html', required: true },
      },
    },
    (ctx, { parameters }) => sendFile(ctx, parameters.file),
  );
}

async function readIfThere(file: URL): Promise<Buffer | undefined> {
  try {
    return await readFile(file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** A file that is shipped beside the built code. */
export function shipped(file: string): URL {
  return new URL(`../../${file}`, import.meta.url);
}
