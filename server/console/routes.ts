import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Boom from '@hapi/boom';
import type { ResponseObject, ResponseToolkit, ServerRoute } from '@hapi/hapi';

const BUILT_PAGE = fileURLToPath(new URL('../../console', import.meta.url));
const INDEX = 'index.html';

const NOT_BUILT =
  'Scampi is running, but its console is not built. Run "npm run build", and restart. The API works without it.\n';

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ');

const MEDIA_TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
  '.md': 'text/plain',
};

/** The page and its files. They hold no data, so they are open: the login is part of the page. */
export function consoleRoutes(folder: string = BUILT_PAGE): ServerRoute[] {
  // Read at once, so that a later build cannot mix two versions, and no request names a file on disk.
  const names = existsSync(folder) ? readdirSync(folder) : [];
  const files = new Map(names.map((name) => [name, readFileSync(join(folder, name))]));

  const send = (h: ResponseToolkit, name: string): ResponseObject =>
    h
      .response(files.get(name))
      .type(MEDIA_TYPES[extname(name)] ?? 'application/octet-stream')
      .header('Content-Security-Policy', POLICY)
      .header('Referrer-Policy', 'no-referrer')
      .header('Cache-Control', hasHash(name) ? 'max-age=31536000, immutable' : 'no-cache');

  return [
    {
      method: 'GET',
      path: '/',
      options: { description: 'The web console', plugins: { enforcer: 'open' } },
      handler: (_request, h) =>
        files.has(INDEX) ? send(h, INDEX) : h.response(NOT_BUILT).type('text/plain').code(503),
    },
    {
      method: 'GET',
      path: '/console/{file}',
      options: { description: 'A file of the web console', plugins: { enforcer: 'open' } },
      handler({ params }, h) {
        const name = params.file as string;
        return files.has(name) ? send(h, name) : Boom.notFound('The console has no such file');
      },
    },
  ];
}

const hasHash = (name: string): boolean => /-[\w-]{8}\.\w+$/.test(name);
