// What the FIWARE faces add to a notification, and how their queries grow with the data.
import { below, httpPortOf, readCost } from './http-load.js';
import { Load, nameOf } from './load.js';
import { inLoops } from './loops.js';
import { launchScampi, measure } from './processes.js';

const ROUNDS = 6;
const SUBSCRIPTIONS = 5000;
const READS = 10_000;
const LAST_N = 5;

const TENANT = { 'fiware-service': 'default', 'fiware-servicepath': '/' };
const JSON_BODY = { 'content-type': 'application/json' };
const GROUP = {
  resource: '/',
  apikey: '',
  entity_type: 'Spot',
  attributes: [{ name: 'temperature', type: 'Number', object_id: '/3303/0/5700' }],
  static_attributes: [{ name: 'owner', type: 'Text', value: 'city' }],
};

const entityOf = (device) => `${nameOf(device)}:Spot`;
const entityPath = (device) => `/orion/v2/entities/${entityOf(device)}`;
const lastNPath = (device) =>
  `/quantumleap/v2/entities/${entityOf(device)}/attrs/temperature?lastN=${LAST_N}`;

async function create(scampi, path, body) {
  const answer = await scampi.api.post(path, body, { ...TENANT, ...JSON_BODY });
  if (answer.status !== 201) throw new Error(`${path}: ${JSON.stringify(answer.body)}`);
}

/** None fires: they are for other ids, other types or other attributes. */
function subscribeElsewhere(scampi) {
  let count = 0;
  const subjects = [
    (n) => ({ entities: [{ id: `other-${n}`, type: 'Spot' }] }),
    (n) => ({ entities: [{ idPattern: '.*', type: `Other${n}` }] }),
    (n) => ({ entities: [{ idPattern: '.*', type: 'Spot' }], condition: { attrs: [`a${n}`] } }),
  ];
  return inLoops(16, SUBSCRIPTIONS, () =>
    create(scampi, '/orion/v2/subscriptions', {
      subject: subjects[++count % subjects.length](count),
      notification: { http: { url: `${scampi.httpUrl}/health` } },
    }),
  );
}

async function withFleet({ devices, scale, inFlight }, faces, work) {
  const scampi = await launchScampi({ SCAMPI_FACES: faces });
  if (faces === 'all') await create(scampi, '/iot/services', { services: [GROUP] });
  const load = await Load.open(scampi.port, inFlight);
  await load.register(devices, { sensor: true });
  await load.notify(devices, devices);
  const count = devices * Math.max(LAST_N, Math.ceil(ROUNDS * scale));
  const notify = async () =>
    (await measure(scampi, count, () => load.notify(devices, count))).microseconds;
  const result = { notification: await notify(), megabytes: scampi.residentMegabytes() };
  Object.assign(result, await work?.(scampi, notify));
  load.close();
  await scampi.stop();
  return result;
}

async function queries(scampi, { devices, scale }) {
  const { body } = await scampi.api.get(lastNPath(devices - 1));
  if (body.values?.length !== LAST_N) throw new Error('The measures have not reached the history');
  const cost = (pathOf) =>
    readCost(scampi, httpPortOf(scampi), () => pathOf(below(devices)), Math.ceil(READS * scale));
  return { lookup: await cost(entityPath), lastN: await cost(lastNPath) };
}

export async function run(options) {
  const tenth = { ...options, devices: Math.ceil(options.devices / 10) };
  const off = await withFleet(options, 'none');
  const few = await withFleet(tenth, 'all', (scampi) => queries(scampi, tenth));
  const on = await withFleet(options, 'all', async (scampi, notify) => {
    const costs = await queries(scampi, options);
    await subscribeElsewhere(scampi);
    return { ...costs, subscribed: await notify() };
  });
  const row = (against, baseline, measured, unit = 'µs') => ({
    against,
    baseline: `${baseline.toFixed(0)} ${unit}`,
    measured: `${measured.toFixed(0)} ${unit}`,
    ratio: `${(measured / baseline).toFixed(2)} ×`,
  });
  return {
    Measure: row('faces off', off.notification, on.notification),
    'Resident memory': row('faces off', off.megabytes, on.megabytes, 'MB'),
    [`Measure, ${SUBSCRIPTIONS} subscriptions`]: row('none', on.notification, on.subscribed),
    'Entity by id': row('a tenth of the data', few.lookup, on.lookup),
    [`lastN=${LAST_N}`]: row('a tenth of the data', few.lastN, on.lastN),
  };
}
