import { readFileSync } from 'node:fs';
import t from 'tap';
import { parse } from 'yaml';
import { settingsFrom } from '#dist/server/cli/settings.js';

const shipped = (path) => readFileSync(new URL(`../../docker/${path}`, import.meta.url), 'utf8');
const { services } = parse(shipped('compose.cluster.yaml'), { merge: true });
const nodes = [services['node-1'], services['node-2']];

t.test('the cluster publishes only its balancer', async (t) => {
  const published = Object.keys(services).filter((name) => services[name].ports);
  t.strictSame(published, ['balancer']);
});

t.test('its nodes have names of their own, and the addresses that the balancer uses', async (t) => {
  t.strictSame(
    nodes.map(({ hostname }) => hostname),
    ['node-1', 'node-2'],
  );
  const addresses = nodes.map(({ networks }) => networks.default.ipv4_address);
  t.match(services.balancer.entrypoint.at(-1), `run.sh ${addresses.join(' ')}\n`);
  const ofApi = shipped('balancer/nginx.conf').match(/(?<=server )[\d.]+(?=:8080)/g);
  t.strictSame([...new Set(ofApi)], addresses);
});

t.test('none of its secrets has a default', async (t) => {
  const uses = JSON.stringify(services).match(/\$\{\w+_(PASSWORD|KEY)../g);
  t.strictSame([...new Set(uses)].sort(), [
    '${POSTGRES_PASSWORD:?',
    '${REDIS_PASSWORD:?',
    '${SCAMPI_ADMIN_PASSWORD:?',
    '${SCAMPI_SECRET_KEY:?',
  ]);
});

t.test('its nodes and its worker accept their settings', async (t) => {
  const secret = 'ab'.repeat(32);
  const filled = (text) =>
    text.replace(/\$\{\w+:(.).*?\}/g, (_, kind) => (kind === '?' ? secret : ''));
  for (const { environment } of [...nodes, services.worker]) {
    const values = Object.entries(environment).map(([name, text]) => [name, filled(text)]);
    t.match(settingsFrom(Object.fromEntries(values), '/'), {
      databaseUrl: /@postgres:5432/,
      redisUrl: /@redis:6379/,
    });
  }
});
