import { randomBytes } from 'node:crypto';
import { eventually } from './basics.js';
import { FakeClock } from './clock.js';
import { postgresMissing, startPostgres } from './postgres.js';
import { redisMissing, startRedis } from './redis.js';
import { startScampi } from './scampi.js';

/** For tap's `skip`: false, or the reason. */
export const clusterMissing = postgresMissing || redisMissing;

/** A PostgreSQL and a Redis, which the clusters of one file share. */
export async function startServices(t) {
  const [postgres, redis] = await Promise.all([startPostgres(t), startRedis(t)]);
  /** The settings of the nodes of a new cluster. */
  const freshEnv = async () => ({
    SCAMPI_DATABASE_URL: await postgres.freshDatabase(),
    SCAMPI_REDIS_URL: redis.url,
    SCAMPI_SECRET_KEY: randomBytes(32).toString('hex'),
  });
  return { postgres, redis, freshEnv };
}

/** Nodes in this process, on one fake clock. The first leads; `add` starts another. */
export async function startCluster(
  t,
  services,
  env = {},
  { count = 2, clock = new FakeClock() } = {},
) {
  const shared = { ...(await services.freshEnv()), ...env };
  const add = () => startScampi(t, shared, { clock });
  const nodes = [];
  while (nodes.length < count) nodes.push(await add());
  for (const node of nodes) await untilMembers(node, count);
  return Object.assign(nodes, { add, clock, env: shared });
}

/** Until a node knows of so many nodes, with a leader among them. */
export const untilMembers = ({ api }, count) =>
  eventually(async () => {
    const { body } = await api.get('/api/nodes');
    return body.length === count && body.some(({ leads }) => leads);
  }, `${count} nodes`);
