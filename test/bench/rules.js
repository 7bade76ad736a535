// What an event costs with few rules and with many.
import { eventually } from '../helpers/basics.js';
import { faceApi } from '../helpers/fiware.js';
import { inLoops } from './loops.js';
import { launchScampi, measure } from './processes.js';

const ENTITIES = 1000;
const BATCH = 100;
const LOOPS = 4;
const ROUNDS = 5;
const EVENTS_IN_ROUND = 20_000;
const HIGH = 1e6;

const SETUPS = [
  { rules: 10, types: 10 },
  { rules: 10, types: 1 },
  { rules: 1000, types: 100 },
];

/** Each rule has a limit of its own, which only `HIGH` passes. */
const KINDS = {
  Filters: (type, limit) =>
    `select * from pattern [every ev=iotEvent(cast(cast(CO?,String),float)>${limit} and type="${type}")]`,
  Windows: (type, limit) =>
    `select id, avg(CO) as mean from iotEvent(type="${type}").win:length(50) having avg(CO)>${limit}`,
};

async function expect(status, asked) {
  const answer = await asked;
  if (answer.status !== status) throw new Error(JSON.stringify(answer.body));
  return answer.body;
}

async function open(textOf, { rules, types }) {
  const scampi = await launchScampi({ SCAMPI_FACES: 'orion,perseo' });
  const api = faceApi(scampi, '', 'city', '/');
  const action = { type: 'post', parameters: { method: 'GET', url: `${scampi.httpUrl}/health` } };
  const all = Array.from({ length: rules }, (_, n) => ({
    name: `rule${n}`,
    text: textOf(`Type${n % types}`, 1000 + n),
    action,
  }));
  await expect(200, api.put('/perseo/perseo-core/rules', all));

  function write(first, length, valueOf) {
    const entities = Array.from({ length }, (_, at) => ({
      id: `Spot${(first + at) % ENTITIES}`,
      type: `Type${(first + at) % types}`,
      CO: { type: 'Number', value: valueOf(first + at) },
    }));
    return expect(204, api.post('/orion/v2/op/update', { actionType: 'append', entities }));
  }
  let batches = 0;
  return {
    scampi,
    /** No value repeats, so each is an event. */
    send: (count) =>
      inLoops(LOOPS, count / BATCH, () => write(BATCH * batches++, BATCH, (n) => n / 1e6)),
    /** Shows that the rules were running: none has fired so far, and now each does. */
    async check() {
      await write(0, types, () => HIGH);
      const { data } = await expect(200, api.get('/perseo/rules'));
      const fired = data.filter(({ timesFired }) => timesFired === 1).length;
      if (fired !== rules) throw new Error(`${fired} of ${rules} rules have fired once`);
      await eventually(async () => (await api.get('/api/deliveries/counts')).body.waiting === 0);
    },
  };
}

/** The median for each setup. The servers take turns, so that a busy moment hits all alike. */
async function costsOf(textOf, count) {
  const servers = [];
  for (const setup of SETUPS) servers.push({ ...(await open(textOf, setup)), costs: [] });
  for (const { send } of servers) await send(count);
  for (let round = 0; round < ROUNDS; round++) {
    for (const { scampi, send, costs } of servers) {
      costs.push((await measure(scampi, count, () => send(count))).microseconds);
    }
  }
  for (const { scampi, check } of servers) {
    await check();
    await scampi.stop();
  }
  return servers.map(({ costs }) => costs.sort((a, b) => a - b)[Math.floor(ROUNDS / 2)]);
}

export async function run({ scale }) {
  const count = BATCH * Math.ceil((EVENTS_IN_ROUND * scale) / BATCH);
  const table = {};
  for (const [kind, textOf] of Object.entries(KINDS)) {
    const costs = await costsOf(textOf, count);
    for (const [at, { rules, types }] of SETUPS.entries()) {
      table[`${kind}: ${rules} rules, types: ${types}`] = {
        'rules an event meets': rules / types,
        'CPU of an event': `${costs[at].toFixed(0)} µs`,
        '1,000 rules cost': `${(costs.at(-1) / costs[at]).toFixed(2)} ×`,
      };
    }
  }
  return table;
}
