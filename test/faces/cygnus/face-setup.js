import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../../helpers/basics.js';
import { faceApi, startFaces } from '../../helpers/fiware.js';

export const AGENT = '/v1/admin/configuration/agent/agent_test.conf';
export const INSTANCE = '/v1/admin/configuration/instance/cygnus_instance_test.conf';
export const FILE_SINK = 'com.telefonica.iot.cygnus.sinks.NGSIFileSink';

export const spot = (id = 'Spot1', value = 21, type = 'SmartSpot') => ({
  id,
  type,
  temperature: { type: 'Number', value },
});

export const query = (pairs) => `?${new URLSearchParams(pairs)}`;

/** Gives the body of an answer that must be a 200. */
export async function must(call) {
  const { status, body } = await call;
  if (status !== 200) throw new Error(`Got ${status}: ${JSON.stringify(body)}`);
  return body;
}

/** Asserts Cygnus's error body. */
export async function refused(t, call, name, cause) {
  const { status, body } = await call;
  const wanted = { status: name === 'NOT_FOUND' ? 404 : 400, success: 'false', name, error: cause };
  t.match({ status, ...body }, wanted, `${name}: ${cause}`);
}

/** The server with Cygnus, as the tenant `city` sees it at `/parks`. */
export async function startCygnus(t, env = {}) {
  const scampi = await startFaces(t, { SCAMPI_FACES: 'cygnus,orion,sth', ...env });
  const api = faceApi(scampi, '/cygnus', 'city', '/parks');
  const linesOf = (file) => {
    const path = join(scampi.dataDir, file);
    return existsSync(path) ? readFileSync(path, 'utf8').split(/\r?\n/).slice(0, -1) : [];
  };
  const lines = (file, count = 1) =>
    eventually(() => linesOf(file).length >= count && linesOf(file), `${count} lines in ${file}`);
  const put = (key, value) => api.put(AGENT + query({ param: `cygnus-ngsi.${key}`, value }));
  async function set(parameters) {
    for (const [key, value] of Object.entries(parameters)) await must(put(key, value));
  }
  return {
    scampi,
    api,
    orion: faceApi(scampi, '/orion', 'city', '/parks'),
    /** Of a file in the data folder, as it is now. */
    linesOf,
    /** Likewise, once there are so many. */
    lines,
    rows: async (table, count) =>
      (await lines(`cygnus/${table}.jsonl`, count)).map((line) => JSON.parse(line)),
    put,
    set,
    runFileSink: () => set({ 'sinks.files.type': FILE_SINK, sinks: 'files' }),
    notify: (data = [spot()], headers = {}) => must(api.post('/notify', { data }, headers)),
    stats: async () => (await must(api.get('/v1/stats'))).stats,
  };
}
