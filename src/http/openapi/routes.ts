import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { addPage, shipped } from '../pages.js';
import type { Routes } from '../routes.js';
import { createDocument, type Section } from './document.js';

/** `sections` is read at the first request, so it may still grow after this call. */
export function addOpenApiRoutes(routes: Routes, sections: readonly Section[]): void {
  let document: object | undefined;
  routes.add(
    {
      method: 'GET',
      path: '/openapi.json',
      access: 'public',
      summary: 'This document',
      answer: { openapi: '3.1.0' },
    },
    (ctx) => {
      ctx.body = document ??= createDocument(sections);
    },
  );

  const files = new Map([
    ['index.html', shipped('public/swagger/index.html')],
    ['start.js', shipped('public/swagger/start.js')],
    ['swagger-ui.css', swaggerFile('swagger-ui.css')],
    ['swagger-ui-bundle.js', swaggerFile('swagger-ui-bundle.js')],
  ]);
  addPage(routes, '/swagger', 'This document as a page', (name) => files.get(name));
}

function swaggerFile(name: string): URL {
  return pathToFileURL(createRequire(import.meta.url).resolve(`swagger-ui-dist/${name}`));
}
