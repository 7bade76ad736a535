import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import t from 'tap';
import { parse } from 'yaml';
import { addAccount } from '../../enforcer/callers.js';
import { eventually } from '../../helpers/basics.js';
import { startFaces } from '../../helpers/fiware.js';
import { iso, measured, START, tenant } from './setup.js';

const scampi = await startFaces(t);
const at = (seconds) => START + 1000 * seconds;
const shipped = (path) => readFileSync(new URL(`../../../docker/${path}`, import.meta.url), 'utf8');

const city = tenant(scampi, { service: 'city' });
const ODD_ID = 'Spot+2,%41';
await city.notify([
  measured('Spot1', 'SmartSpot', 0, { temperature: 20, state: 'on' }),
  measured('Spot1', 'SmartSpot', 30, { temperature: 22 }),
  measured(ODD_ID, 'SmartSpot', 10, { temperature: 30 }),
  measured('Tap1', 'Tap', 0, { flow: 3 }),
]);
await city.at('/park').notify([measured('Spot1', 'SmartSpot', 60, { temperature: 25 })]);
await tenant(scampi).notify([measured('Spot1', 'SmartSpot', 0, { temperature: -99 })]);

const point = (seconds, entityId, value, attrName = 'temperature') => ({
  time: at(seconds),
  entityId,
  attrName,
  value,
});
const series = async (query, from = city) => (await from.ql.get(`/grafana/series?${query}`)).body;

t.test('gives raw points by time, within inclusive bounds', async (t) => {
  t.strictSame(
    await series(
      `type=SmartSpot&id=&attrs=temperature&from=${at(10)}&to=${iso(at(60))}&every=&agg=`,
    ),
    [point(10, ODD_ID, 30), point(30, 'Spot1', 22), point(60, 'Spot1', 25)],
  );
  t.strictSame(await series('id=Spot1,Tap1&attrs=state,flow&every=1000&agg=raw'), [
    point(0, 'Spot1', 'on', 'state'),
    point(0, 'Tap1', 3, 'flow'),
  ]);
  t.strictSame(await series('type=SmartSpot', city.at('/park')), [point(60, 'Spot1', 25)]);
  t.strictSame(await series('type=None'), []);
});

t.test('adds up each entity that is named, or else all of the type together', async (t) => {
  t.strictSame(await series('type=SmartSpot&id=Spot1&every=60000&agg=AVG'), [
    point(0, 'Spot1', 21),
    point(60, 'Spot1', 25),
  ]);
  t.strictSame(await series('type=SmartSpot&every=60000'), [
    point(0, null, 24),
    point(60, null, 25),
  ]);
  for (const [agg, value] of Object.entries({ count: 3, sum: 77, min: 22, max: 30 })) {
    t.strictSame(await series(`type=SmartSpot&from=${at(5)}&agg=${agg}`), [point(5, null, value)]);
  }
});

t.test('lists each attribute of each entity once', async (t) => {
  t.strictSame((await city.ql.get('/grafana/catalog')).body, [
    { type: 'SmartSpot', id: ODD_ID, attrName: 'temperature' },
    { type: 'SmartSpot', id: 'Spot1', attrName: 'state' },
    { type: 'SmartSpot', id: 'Spot1', attrName: 'temperature' },
    { type: 'Tap', id: 'Tap1', attrName: 'flow' },
  ]);
});

t.test('refuses a bad parameter by name, and a caller of another tenant', async (t) => {
  for (const query of [
    'every=0',
    'agg=median',
    'from=now-6h',
    'from=2&to=1',
    'attr=x',
    'id=a&id=b',
  ]) {
    t.match(await series(query), { error: 'Bad Request', description: `"${query.split('=')[0]}"` });
  }
  const stranger = await addAccount(scampi, 'stranger', 'viewer', { services: ['town'] });
  for (const route of ['series', 'catalog']) {
    t.equal((await city.ql.get(`/grafana/${route}`, undefined, stranger)).status, 403);
  }
});

t.test(
  'answers the shipped data source and dashboard with the columns that they name',
  async (t) => {
    await addAccount(scampi, 'grafana', 'viewer', { services: ['city'] });
    const { token } = (await scampi.api.post('/api/accounts/grafana/tokens', {})).body;
    const env = { SCAMPI_URL: scampi.httpUrl, SCAMPI_TOKEN: token, SCAMPI_SERVICE: 'city' };
    t.hasProps(parse(shipped('compose.yaml')).services.grafana.environment, Object.keys(env));
    const variables = new Map(
      Object.entries({ ...env, __from: at(0), __to: at(60), __interval_ms: 60_000 }),
    );
    const filled = (text) =>
      text.replaceAll(
        /\$\{(\w+)(?::csv|:raw)?\}/g,
        (_, name) => variables.get(name) ?? t.fail(name),
      );
    const [source] = parse(
      filled(shipped('grafana/provisioning/datasources/scampi.yaml')),
    ).datasources;

    /** As Infinity makes a request of a query, and a frame of the answer. */
    async function frameOf({ url, url_options: { method, params }, columns }, { uid, type }) {
      t.match(source, { uid, type });
      const query = new URLSearchParams(params.map(({ key, value }) => [key, filled(value)]));
      const headers = {
        authorization: `Bearer ${source.secureJsonData.bearerToken}`,
        [source.jsonData.httpHeaderName1]: source.secureJsonData.httpHeaderValue1,
      };
      const items = await (await fetch(`${source.url}${url}?${query}`, { method, headers })).json();
      for (const { selector, type } of columns) {
        t.type(items[0][selector], type === 'string' ? 'string' : 'number');
      }
      return items.map((item) => columns.map(({ selector }) => item[selector]));
    }

    const { templating, panels } = JSON.parse(shipped('grafana/dashboards/history.json'));
    const shown = {};
    for (const { name, label, query, datasource } of templating.list) {
      shown[label] = (await frameOf(query.infinityQuery, datasource)).flat();
      variables.set(name, shown[label][0]);
    }
    for (const { title, targets, datasource } of panels)
      shown[title] = await frameOf(targets[0], datasource);
    t.strictSame(shown, {
      Type: ['SmartSpot', 'Tap'],
      Entity: [ODD_ID, 'Spot1'],
      Attributes: ['temperature'],
      Mean: [[at(0), ODD_ID, 'temperature', 30]],
      'Mean of all entities of the type': [
        [at(0), 'temperature', 24],
        [at(60), 'temperature', 25],
      ],
      'Raw values': [[at(10), ODD_ID, 'temperature', 30]],
    });
  },
);

t.test('shows the samples to an outside SQLite connection while it runs', async (t) => {
  const db = new Sqlite(join(scampi.dataDir, 'scampi.db'), { readonly: true });
  t.teardown(() => db.close());
  const query = db.prepare(
    "SELECT * FROM ngsi_history WHERE service = 'city' AND entity_id = 'Spot1' ORDER BY time_ms, attr_name",
  );
  await scampi.clock.advance({ minutes: 5 });
  await eventually(() => query.all().length === 4, 'the samples in the view');
  const row = (service_path, attr_name, seconds, value_number, value_text = null) => ({
    ...{ service: 'city', service_path, entity_type: 'SmartSpot', entity_id: 'Spot1' },
    ...{ attr_name, time_ms: at(seconds), value_number, value_text },
  });
  t.strictSame(query.all(), [
    row('/', 'state', 0, null, 'on'),
    row('/', 'temperature', 0, 20),
    row('/', 'temperature', 30, 22),
    row('/park', 'temperature', 60, 25),
  ]);
});
