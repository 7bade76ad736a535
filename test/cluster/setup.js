import pg from 'pg';
import { LOCKS } from '../../dist/db/postgres/connection.js';
import { eventually } from '../helpers/basics.js';
import { startCluster, startServices, untilMembers } from '../helpers/cluster.js';
import { TestDevice } from '../helpers/device.js';

/** Two nodes that observe nothing by themselves. The first leads. */
export const startPair = async (t, env) =>
  startCluster(t, await startServices(t), { SCAMPI_AUTO_OBSERVE: '', ...env });

/** A registered device behind a balancer, which gives it another port at each node that it goes to. */
export async function roaming(t, name, node, options) {
  const route = { coapUrl: node.coapUrl };
  const device = await TestDevice.open(t, route);
  const { code } = await device.register(name, { lt: 1_000_000, ...options });
  if (code !== '2.01') throw new Error(`The Register of ${name} got ${code}`);
  return Object.assign(device, {
    url: `/api/rest/${name}`,
    async goTo({ coapUrl }) {
      await device.move();
      route.coapUrl = coapUrl;
    },
  });
}

/** One more node beside a pair. Its `leave` resolves once the pair has seen it go. */
export async function addThird(nodes) {
  const third = await nodes.add();
  for (const node of nodes) await untilMembers(node, 3);
  async function leave() {
    await third.server.stop(0);
    for (const node of nodes) await untilMembers(node, 2);
  }
  return Object.assign(third, { leave });
}

/** Keeps a node's next commit waiting inside PostgreSQL, so that the others' come first. */
export async function holdCommits({ env }, { server }) {
  const client = new pg.Client(env.SCAMPI_DATABASE_URL);
  await client.connect();
  await client.query('SELECT pg_advisory_lock($1, $2)', [LOCKS.writing, server.nodeId]);
  const waiters = `SELECT FROM pg_locks WHERE classid = ${LOCKS.writing} AND NOT granted`;
  return {
    untilOneWaits: () => eventually(async () => (await client.query(waiters)).rowCount),
    release: () => client.end(),
  };
}

/** The names of a device's events, oldest first. */
export const eventsOf = async ({ api }, name) =>
  (await api.get(`/api/hist/events/${name}`)).body.map(({ event }) => event);

/** The bodies that a receiver has got, once nothing more waits for delivery. */
export async function delivered({ api }, receiver) {
  await eventually(async () => (await api.get('/api/deliveries/counts')).body.waiting === 0);
  return receiver.calls.map(({ body }) => body);
}
