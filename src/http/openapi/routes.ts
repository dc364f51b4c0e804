import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { addPage, shipped } from '../pages.js';
import type { Routes } from '../routes.js';
import { DOCUMENT } from './document.js';

export function addOpenApiRoutes(routes: Routes): void {
  const installed = (file: string): URL =>
    pathToFileURL(createRequire(import.meta.url).resolve(`swagger-ui-dist/${file}`));

  routes.get('/openapi.json', 'public', (ctx) => {
    ctx.body = DOCUMENT;
  });
  const files = new Map([
    ['index.html', shipped('public/swagger/index.html')],
    ['start.js', shipped('public/swagger/start.js')],
    ['swagger-ui.css', installed('swagger-ui.css')],
    ['swagger-ui-bundle.js', installed('swagger-ui-bundle.js')],
  ]);
  addPage(routes, '/swagger', (name) => files.get(name));
}
