import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Joi from 'joi';
import t from 'tap';
import { fileBody } from '#dist/server/http/file-body.js';
import { jsonBody } from '#dist/server/http/json-body.js';
import { openApiRoute } from '#dist/server/http/openapi/route.js';
import { startApi } from '../helpers/api.js';
import { tempFolder } from '../helpers/basics.js';
import { runCommand } from '../helpers/command.js';
import { startScampi } from '../helpers/scampi.js';

const COPY = new URL('../../specs/openapi.json', import.meta.url);
const REGENERATE = 'node dist/server/cli/main.js spec openapi > specs/openapi.json';

const operationsOf = ({ paths }) =>
  Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => ({ path, method, ...operation })),
  );
const nameOf = ({ method, path }) => `${method} ${path}`;
const repeated = (items) => items.filter((item, index) => items.indexOf(item) !== index);

/** The paths of a document of only these routes, each given as `[method, path, options]`. */
async function pathsOf(t, ...routes) {
  const toRoute = ([method, path, options]) => ({
    method,
    path,
    options: { plugins: { enforcer: 'open' }, ...options },
    handler: () => null,
  });
  const api = await startApi(t, [openApiRoute(), ...routes.map(toRoute)]);
  const { paths } = JSON.parse((await api.inject('/openapi.json')).payload);
  delete paths['/openapi.json'];
  return paths;
}

t.test("the server's document", async (t) => {
  const { api, server, httpUrl } = await startScampi(t);
  const { body: document } = await api.get('/openapi.json');
  const text = `${JSON.stringify(document, undefined, 2)}\n`;
  const operations = operationsOf(document);

  t.test('is the copy in specs', async (t) => {
    const copy = readFileSync(COPY, 'utf8').replaceAll('\r\n', '\n');
    t.ok(copy === text, `specs/openapi.json is current; if not, run: ${REGENERATE}`);
  });

  t.test('is what the command prints, which touches no data', async (t) => {
    const dataDir = join(tempFolder(), 'data');
    const env = { SCAMPI_DATA_DIR: dataDir, SCAMPI_HTTP_PORT: new URL(httpUrl).port };
    const command = runCommand(t, ['spec', 'openapi'], env);
    t.equal(await command.exited, 0);
    t.ok(command.output === text, 'the same text');
    t.notOk(existsSync(dataDir));
  });

  t.test('needs credentials, for reading the docs', async (t) => {
    t.equal((await fetch(`${httpUrl}/openapi.json`)).status, 401);
    t.strictSame(document.paths['/openapi.json'].get['x-enforcer'], {
      entityId: 'self',
      entityType: 'gateway',
      field: 'actions.docs',
      method: 'read',
    });
  });

  t.test('lists every route of the API with a description and an action', async (t) => {
    const listed = operations.map(nameOf);
    const missing = server.http
      .table()
      .filter(({ settings }) => !settings.tags?.some((tag) => /^(fallback|proxy)$/.test(tag)))
      .map((route) => nameOf(route).replace(/[?*]\}/, '}'))
      .filter((name) => !listed.includes(name));
    t.strictSame(missing, []);
    const bare = operations.filter((one) => !one.summary || !one['x-enforcer']);
    t.strictSame(bare.map(nameOf), [], 'each route sets options.description');
    const unknown = document.tags.filter(({ description }) => !description);
    t.strictSame(unknown, [], 'each subject is in server/http/openapi/subjects.ts');
  });

  t.test('keeps the rules of OpenAPI on ids, paths and references', async (t) => {
    t.strictSame(repeated(operations.map(({ operationId }) => operationId)), []);
    const shapes = Object.keys(document.paths).map((path) => path.replace(/\{\w+\}/g, '{}'));
    t.strictSame(repeated(shapes), [], 'no two paths differ only in the names of parameters');
    const references = new Set([...text.matchAll(/"\$ref": "#\/(.*)"/g)].map(([, to]) => to));
    t.ok(references.has('components/schemas/Error'));
    for (const reference of references) {
      t.ok(
        reference.split('/').reduce((parent, key) => parent?.[key], document),
        reference,
      );
    }
  });

  t.test('marks as open just the routes that answer without credentials', async (t) => {
    const wrong = [];
    for (const operation of operations) {
      const url = operation.path.replace(/\{\w+\}/g, '1');
      const { statusCode } = await server.http.inject({ method: operation.method, url });
      const isOpen = operation.security?.length === 0;
      if (isOpen === (statusCode === 401)) wrong.push(nameOf(operation));
    }
    t.strictSame(wrong, []);
    t.strictSame(document.paths['/health'].get.security, []);
  });

  t.test('describes a write as the server takes it, and its error', async (t) => {
    const write = document.paths['/api/rest/{ep}/{objectId}/{instanceId}/{resourceId}'].put;
    t.hasStrict(write, {
      operationId: 'putRestByEpByObjectIdByInstanceIdByResourceId',
      tags: ['operations'],
      'x-enforcer': { entityId: [{ path: 'url.ep' }], entityType: 'device', method: 'write' },
      requestBody: {
        required: true,
        content: { 'application/json': { schema: { required: ['value'] } } },
      },
    });
    t.hasStrict(write.parameters[1], {
      name: 'objectId',
      in: 'path',
      required: true,
      schema: { type: 'integer', maximum: 65_535 },
    });
    const { status, body } = await api.put('/api/rest/spot-1/65536/0/1', { value: 1 });
    t.equal(write.responses[status].$ref, '#/components/responses/BadRequest');
    t.strictSame(Object.keys(body), document.components.schemas.Error.required);
    t.ok(document.paths['/api/hist/{ep}'].get.responses['2XX'].content['text/csv']);
  });
});

t.test('spells wildcards and optional parameters as OpenAPI can', async (t) => {
  const paths = await pathsOf(
    t,
    ['GET', '/files', { description: 'Exact' }],
    ['GET', '/files/{name*}', { description: 'Wild' }],
    ['GET', '/pairs/{id*2}'],
    ['GET', '/pages/{number?}'],
    ['PUT', '/any', { description: 'Exact' }],
    ['*', '/any', { description: 'Wild' }],
  );
  t.strictSame(Object.keys(paths), [
    '/any',
    '/files',
    '/files/{name}',
    '/pages',
    '/pages/{number}',
    '/pairs/{id1}/{id2}',
  ]);
  t.match(paths['/files/{name}'].get.parameters, [{ name: 'name', description: /slashes/ }]);
  t.match(paths['/pairs/{id1}/{id2}'].get.parameters, [{ name: 'id1' }, { name: 'id2' }]);
  t.equal(paths['/pages'].get.parameters, undefined);
  const summaries = [paths['/files'].get, paths['/any'].put, paths['/any'].post];
  t.strictSame(
    summaries.map(({ summary }) => summary),
    ['Exact', 'Exact', 'Wild'],
  );
});

t.test('leaves out fallbacks and proxied services', async (t) => {
  const paths = await pathsOf(
    t,
    ['GET', '/wrong/{path*}', { tags: ['fallback'] }],
    ['*', '/lamps/{path*}', { tags: ['proxy'] }],
  );
  t.strictSame(paths, {});
});

t.test('gives each kind of input, and no body where none is taken', async (t) => {
  const query = Joi.object({ n: Joi.number().allow('').required().description('How many') });
  const paths = await pathsOf(
    t,
    ['POST', '/file', fileBody('text/csv', 100)],
    ['POST', '/nothing', jsonBody(Joi.object({}).allow(null))],
    ['POST', '/optional', jsonBody(Joi.object({ a: Joi.boolean() }))],
    ['GET', '/query', { validate: { query }, plugins: { enforcer: () => ({}) } }],
  );
  const mediaTypes = Object.keys(paths['/file'].post.requestBody.content);
  t.strictSame(mediaTypes, ['text/csv', 'multipart/form-data']);
  t.equal(paths['/nothing'].post.requestBody, undefined);
  t.equal(paths['/optional'].post.requestBody.required, false);
  t.hasStrict(paths['/query'].get, {
    'x-enforcer': 'deferred',
    parameters: [{ name: 'n', in: 'query', required: true, description: 'How many' }],
  });
});
