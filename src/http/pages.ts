import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { quote } from '../base/errors.js';
import { HttpError } from './errors.js';
import type { Routes } from './routes.js';

/** A page may load nothing from elsewhere, and run no script that is written into it. */
const POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

/** Where the file of this name would be, if a page may have such a file. */
export type Locate = (name: string) => URL | undefined;

/** Serves a page at `<base>/`. Its files hold no data, and need no token. */
export function addPage(routes: Routes, base: string, locate: Locate): void {
  // All clients share one copy of a file, however many of them are slow to read it.
  const contents = new Map<string, Promise<Buffer | undefined>>();

  routes.get([base, `${base}/:file`], 'public', async (ctx) => {
    const { file: name = 'index.html' } = ctx.params;
    // The page names its files relative to itself, so that it works behind a proxy's prefix too.
    if (ctx.params.file === undefined && !ctx.path.endsWith('/')) {
      ctx.redirect(`.${base}/${ctx.search}`);
      return;
    }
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
  });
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
