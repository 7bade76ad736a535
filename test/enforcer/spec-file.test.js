import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { parseSpec, readSpecFile } from '#dist/server/enforcer/proxy/spec-file.js';
import { tempFolder } from '../helpers/basics.js';
import { startScampi } from '../helpers/scampi.js';
import { specFile } from './proxy-setup.js';

const EXAMPLE = readFileSync(new URL('../../specs/enforcer.example.yaml', import.meta.url), 'utf8');
const read = (content) => readSpecFile(specFile(content), new Set(['api']));

const CLEAN = `lamps:
  port: 3300
  calls:
    /lamp/{id}:
      get:
        entityId: [{path: url.id}]
        entityType: device
        field: [actions, 007]
        method: read
`;

t.test('reads a service, with its name as its host and its values as written', async (t) => {
  const action = {
    entityId: [{ source: 'url', name: 'id' }],
    entityType: ['device'],
    field: ['actions', '007'],
    method: ['read'],
  };
  const calls = [{ verb: 'get', template: ['lamp', { parameter: 'id' }], action }];
  t.strictSame(read(CLEAN), [
    { name: 'lamps', host: 'lamps', port: 3300, whitelisted: false, calls },
  ]);
  t.has(read(EXAMPLE), [{ name: 'lamps' }, { host: '127.0.0.1', whitelisted: true }]);
});

t.test('reads a file as editors save it and people type it', async (t) => {
  const utf16 = Buffer.from(`\uFEFF${CLEAN}`, 'utf16le');
  for (const content of [
    `\uFEFF${CLEAN}`,
    utf16,
    Buffer.from(utf16).swap16(),
    CLEAN.replaceAll('\n', '\r\n'),
    CLEAN.replaceAll('\n', '\r'),
    `%YAML 1.1\n---\n${CLEAN}`,
    CLEAN.replace('get:', 'GET:').replace('3300', '"3300"\n  whitelisted: No'),
    CLEAN.replace('3300', '3300\n  swagger_api_spec: {any: [thing]}'),
    CLEAN.replace('get:', 'parameters: [{in: path}]\n      get:\n        parameters: []'),
  ]) {
    t.strictSame(read(content), read(CLEAN));
  }
});

t.test('follows aliases and merges', async (t) => {
  const text = `${CLEAN.replace('get:', 'get: &read')}      put: {<<: *read, method: write}\n`;
  const [get, put] = read(text)[0].calls;
  t.strictSame(put.action, { ...get.action, method: ['write'] });
});

t.test('names the line and the key of a fault', async (t) => {
  for (const [from, to, expected] of [
    ['port', 'prot', 'line 2: "prot" is an unknown key'],
    ['  port: 3300\n', '', 'line 1: "lamps" lacks "port"'],
    ['3300', '70000', 'line 2: "port" must be a whole number'],
    ['3300', '', 'line 2: "port" must not be empty'],
    ['3300', '3300\n  port: 1', 'line 3: "port" is given twice, first in line 2'],
    ['3300', '3300\n  whitelisted: maybe', 'line 3: "whitelisted" must be true, yes'],
    ['3300', '3300\n  host: http://lamps', 'line 3: "host" must be a host name'],
    [/ {2}calls.*/s, '', 'line 1: "lamps" lacks "calls"'],
    ['lamps', 'api', 'line 1: "api" is a name that Scampi'],
    ['lamps', 'a/b', 'line 1: "a/b" is no name for a service'],
    ['/lamp/', 'lamp/', 'line 4: "lamp/{id}" is no path template'],
    ['{id}:', '{id}.json:', 'line 4: "/lamp/{id}.json" must have each parameter as a whole'],
    ['{id}:', '{id}/{id}:', 'line 4: "/lamp/{id}/{id}" has {id} twice'],
    ['/lamp/', '/../', 'line 4: "/../{id}" can match no call'],
    [/$/, '    /lamp/{other}/: {}\n', 'line 10: "/lamp/{other}/" equals the template in line 4'],
    [/$/, '      GET: {}\n', 'line 10: "GET" is given twice'],
    ['get', 'head', 'line 5: "head" is an unknown key'],
    ['        entityType: device\n', '', 'line 5: "get" lacks "entityType"'],
    ['url.id', 'url.name', 'line 6: "path" is "url.name", but the template has no such'],
    ['url.id', 'header.id', 'line 6: "path" must be url.x, query.x or body.x'],
    ['[{path: url.id}]', '{path: url.id}', 'line 6: "entityId" must be text or a list'],
    ['[actions, 007]', '[]', 'line 8: "field" must not be empty'],
    ['[actions, 007]', '[[a]]', 'line 8: "field" must be text'],
    ['read', 'execute', 'line 9: "method" must be read, write'],
    ['device', '*nothing', 'line 7: "entityType" has the alias "nothing"'],
    ['port: ', 'port:\u00a0', 'line 2: "port" has a no-break space'],
    ['  port', '\tport', 'line 2: "port" is not valid YAML'],
    [/$/, '---\nsite: {}\n', 'line 10: the file is not valid YAML: a second document'],
    [/.*/s, '# nothing\n', 'line 1: the file must hold one service or more'],
  ]) {
    const error = t.throws(() => read(CLEAN.replace(from, to)), { name: 'StartupError' });
    t.match(error.message, `enforcer.yaml, ${expected}`);
  }
});

t.test('refuses a file that is too large, too deep, or no text', async (t) => {
  const levels = Array.from({ length: 20 }, (_, n) => `&a${n + 1} [${`*a${n},`.repeat(10)}]`);
  for (const [content, message] of [
    [`lamps:\n  swagger_api_spec: [&a0 x, ${levels}]`, /line 2: .* limit of 200000 values/],
    ['lamps: &self [*self]', /line 1: "lamps" has the alias/],
    [`lamps: ${'['.repeat(40)}${']'.repeat(40)}`, /line 1: "lamps" is nested more than 32/],
    [`lamps: ${'['.repeat(20_000)}`, /line 1: "lamps" /],
    [CLEAN.padEnd(1024 * 1024 + 1), /larger than 1 MiB/],
    [Buffer.from(`${CLEAN}# é`, 'latin1'), /Line 10 is not valid UTF-8/],
  ]) {
    t.throws(() => read(content), { name: 'StartupError', message });
  }
  t.throws(() => readSpecFile(tempFolder(), new Set()), /SCAMPI_ENFORCER_FILE.*no file/);
});

t.test('reads a damaged file, or names a line of it', async (t) => {
  const place = fc.nat(EXAMPLE.length);
  const junk = fc.string({ unit: fc.constantFrom(...' \n\t:-?[]{},&*!|>"#%a'), maxLength: 4 });
  const check = (at, cut, text) => {
    try {
      return parseSpec(EXAMPLE.slice(0, at) + text + EXAMPLE.slice(at + cut), new Set()).length > 0;
    } catch (error) {
      return error.name === 'InputError' && /^line [1-9]\d*: [^\n]+$/.test(error.message);
    }
  };
  const property = fc.property(place, fc.nat(20), junk, check);
  t.doesNotThrow(() => fc.assert(property, { seed: 4, numRuns: 400 }));
});

t.test("does not start with a service that has the name of one of Scampi's routes", async (t) => {
  for (const name of ['api', 'health']) {
    const file = specFile(`\n${name}: {port: 1, whitelisted: true}`);
    await t.rejects(startScampi(t, { SCAMPI_ENFORCER_FILE: file }), {
      name: 'StartupError',
      message: `${file}, line 2: "${name}" is a name that Scampi's own routes use`,
    });
  }
});
