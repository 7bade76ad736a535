import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../../../helpers/basics.js';
import { faceApi, startFaces } from '../../../helpers/fiware.js';

export { START } from '../../../helpers/clock.js';
export const START_TEXT = '2026-03-02T09:15:00.000Z';
export const AGENT = '/v1/admin/configuration/agent/agent_test.conf';
export const FACES = { SCAMPI_FACES: 'orion,cygnus' };

export const range = (count) => Array.from({ length: count }, (_, at) => at);

/** An entity of a v2 notification. */
export const spot = (values, id = 'Spot1', type = 'SmartSpot') => ({
  id,
  type,
  ...Object.fromEntries(Object.entries(values).map(([name, value]) => [name, { value }])),
});

export const FILE_SINK = { type: 'com.telefonica.iot.cygnus.sinks.NGSIFileSink' };

/** @param kind `postgresql` or `mysql` */
export const databaseSink = (kind, { host, port, user, password }) => ({
  type: `com.telefonica.iot.cygnus.sinks.NGSI${kind === 'mysql' ? 'MySQL' : 'PostgreSQL'}Sink`,
  [`${kind}_host`]: host,
  [`${kind}_port`]: port,
  [`${kind}_username`]: user,
  [`${kind}_password`]: password,
});

export function expectSuccess({ status, body }) {
  if (status >= 300) throw new Error(`The call got ${status}: ${JSON.stringify(body)}`);
  return body;
}

/** The calls that tests of sinks make on a server. */
export function sinkCalls(scampi) {
  const cygnus = faceApi(scampi, '/cygnus');
  const trySet = (name, value) =>
    cygnus.put(`${AGENT}?${new URLSearchParams({ param: `cygnus-ngsi.${name}`, value })}`);
  const set = async (name, value) => expectSuccess(await trySet(name, value));
  const deliveries = async (status) =>
    expectSuccess(await scampi.api.get(`/api/deliveries?status=${status}&limit=1000`));
  return {
    cygnus,
    trySet,
    set,
    deliveries,
    /** Runs these sinks, by name, and no other. */
    async run(sinks) {
      for (const [name, parameters] of Object.entries(sinks)) {
        for (const [key, value] of Object.entries(parameters)) {
          await set(`sinks.${name}.${key}`, value);
        }
      }
      await set('sinks', Object.keys(sinks).join(' '));
    },
    notify: async (service, path, ...data) =>
      expectSuccess(await faceApi(scampi, '/cygnus', service, path).post('/notify', { data })),
    drained: () =>
      eventually(async () => (await deliveries('waiting')).length === 0, 'an empty outbox'),
    /** The first in line, once it has failed so often and waits for its next try. */
    failed: (attempts = 1) =>
      eventually(async () => {
        const [first] = await deliveries('waiting');
        return first?.attempts >= attempts && first.nextTry && first;
      }, 'a failed try'),
  };
}

export async function startSinks(t, sinks, env) {
  const scampi = await startFaces(t, { ...FACES, ...env });
  const calls = sinkCalls(scampi);
  await calls.run(sinks);
  const pathOf = (...names) => join(scampi.dataDir, 'cygnus', ...names);
  return { scampi, clock: scampi.clock, pathOf, ...calls };
}

export const jsonLines = (path) =>
  existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1).map(JSON.parse) : [];

export const valuesIn = (path) => jsonLines(path).map(({ attrValue }) => attrValue);

/** Queries that both databases take. */
export function readersOf(db) {
  const cells = async (sql) => (await db.query(sql)).map((row) => Object.values(row)[0]);
  const valuesOf = (schema) => cells(`SELECT attrValue FROM ${schema}.spot1_smartspot`);
  const numbersOf = async (schema) => (await valuesOf(schema)).map(Number).sort((a, b) => a - b);
  const tablesOf = async (schema) =>
    (
      await cells(
        `SELECT table_name FROM information_schema.tables WHERE table_schema = '${schema}'`,
      )
    ).sort();
  return { cells, valuesOf, numbersOf, tablesOf };
}
