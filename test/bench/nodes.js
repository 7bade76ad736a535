// What PostgreSQL and a second node cost: the same fleet on SQLite, on one node, and spread over two.
import { randomBytes } from 'node:crypto';
import { clusterMissing } from '../helpers/cluster.js';
import { startPostgres } from '../helpers/postgres.js';
import { startRedis } from '../helpers/redis.js';
import { Load, nameOf } from './load.js';
import { familyCpuMicroseconds, launchScampi, measure } from './processes.js';

const WARM_UP_DEVICES = 20_000;
const MIN_OPERATIONS = 400_000;
const AS_IN_PRODUCTION = {
  fsync: 'on',
  full_page_writes: 'on',
  shared_buffers: '1GB',
  max_wal_size: '4GB',
};

async function drive(nodeCount, env, postgres, { devices, inFlight, scale }) {
  const [nodes, loads] = [[], []];
  const share = Math.ceil(devices / nodeCount);
  for (let at = 0; at < nodeCount; at++) {
    nodes.push(await launchScampi(env));
    loads.push(await Load.open(nodes[at].port, inFlight / nodeCount, at * share));
  }
  const onEach = (work) => Promise.all(loads.map(work));
  const together = {
    cpuMicroseconds: () => nodes.reduce((sum, node) => sum + node.cpuMicroseconds(), 0),
  };
  const databaseCpu = () => (postgres ? familyCpuMicroseconds(postgres.pid()) : 0);
  async function cost(countOfEach, work) {
    const [count, before] = [countOfEach * nodeCount, databaseCpu()];
    const measured = await measure(together, count, () => onEach(work));
    return { ...measured, database: (databaseCpu() - before) / count };
  }

  const few = Math.min(share, WARM_UP_DEVICES);
  await onEach((load) => load.register(few));
  await onEach((load) => load.update(few, 2 * few));
  await onEach((load) => load.update(few, few, '0.04'));
  const rounds = Math.ceil((MIN_OPERATIONS * scale) / devices);
  const costs = {};
  costs.Register = await cost(share, (load) => load.register(share));
  costs.Update = await cost(rounds * share, (load) => load.update(share, rounds * share));
  await onEach((load) => load.register(share, { sensor: true }));
  await onEach((load) => load.notify(share, share));
  costs.Notification = await cost(rounds * share, (load) => load.notify(share, rounds * share));

  for (const device of [0, nodeCount * share - 1]) {
    const { body } = await nodes[0].api.get(`/api/hist/${nameOf(device)}/3303/0/5700`);
    if (body.values.length !== rounds + 2) {
      throw new Error(`${body.values.length} of ${rounds + 2} values are stored`);
    }
  }
  const megabytes = Math.max(...nodes.map((node) => node.residentMegabytes()));
  for (const load of loads) load.close();
  for (const node of nodes) await node.stop();
  return { costs, megabytes };
}

async function driveOnPostgres(nodeCount, options) {
  const teardowns = [];
  const owner = { teardown: (step) => teardowns.unshift(step) };
  const [postgres, redis] = [await startPostgres(owner, AS_IN_PRODUCTION), await startRedis(owner)];
  const env = {
    SCAMPI_DATABASE_URL: postgres.url,
    SCAMPI_REDIS_URL: redis.url,
    SCAMPI_SECRET_KEY: randomBytes(32).toString('hex'),
  };
  const result = await drive(nodeCount, env, postgres, options);
  const [{ bytes }] = await postgres.query(
    `SELECT pg_total_relation_size('scampi.history') / count(*) AS bytes FROM scampi.history`,
  );
  for (const step of teardowns) await step();
  return { ...result, bytes };
}

export async function run(options) {
  if (clusterMissing) return { Skipped: { because: clusterMissing } };
  const sqlite = await drive(1, {}, undefined, options);
  const [one, two] = [await driveOnPostgres(1, options), await driveOnPostgres(2, options)];
  const table = {};
  const shown = ({ microseconds, rate }) => `${microseconds.toFixed(1)} µs, ${Math.round(rate)}/s`;
  const times = (part, whole) => `${(part / whole).toFixed(2)} ×`;
  for (const [operation, base] of Object.entries(sqlite.costs)) {
    const [alone, both] = [one.costs[operation], two.costs[operation]];
    table[operation] = {
      SQLite: shown(base),
      'One node': `${times(alone.microseconds, base.microseconds)} SQLite (${shown(alone)})`,
      'Two nodes': `${times(both.microseconds, alone.microseconds)} one (${shown(both)})`,
    };
    const withDatabase = times(
      both.microseconds + both.database,
      alone.microseconds + alone.database,
    );
    table[`${operation}, in PostgreSQL`] = {
      'One node': `${alone.database.toFixed(1)} µs`,
      'Two nodes': `${both.database.toFixed(1)} µs; with the nodes ${withDatabase} one`,
    };
  }
  const [onSqlite, onOne, onTwo] = [sqlite, one, two].map(
    ({ megabytes }) => `${Math.round(megabytes)} MB`,
  );
  table['Resident memory of a node'] = { SQLite: onSqlite, 'One node': onOne, 'Two nodes': onTwo };
  table['A value on disk'] = {
    'One node': `${one.bytes} bytes`,
    'Two nodes': `${two.bytes} bytes`,
  };
  return table;
}
