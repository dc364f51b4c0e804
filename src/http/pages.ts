import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { quote } from '../store/errors.js';
import { HttpError } from './errors.js';
import type { Routes } from './routes.js';

/** A page may load nothing from elsewhere, and run no script that is written into it. */
const POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

/** Serves a page at `<base>/`, from files by their names. They hold no data, and need no token. */
export function addPage(routes: Routes, base: string, files: Readonly<Record<string, URL>>): void {
  routes.get([base, `${base}/:file`], 'public', async (ctx) => {
    const { file: name = 'index.html' } = ctx.params;
    // The page names its files relative to itself, so that it works behind a proxy's prefix too.
    if (ctx.params.file === undefined && !ctx.path.endsWith('/')) {
      ctx.redirect(`.${base}/${ctx.search}`);
      return;
    }
    if (!Object.hasOwn(files, name)) throw new HttpError(404, `there is no file ${quote(name)}`);
    ctx.body = await readFile(files[name]!);
    ctx.type = path.extname(name);
    ctx.set('Content-Security-Policy', POLICY);
  });
}

/** A file that is shipped beside the built code. */
export function shipped(file: string): URL {
  return new URL(`../../${file}`, import.meta.url);
}
