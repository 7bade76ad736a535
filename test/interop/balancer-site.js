// The balancer of docker/, on loopback, before two nodes that are real processes.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, freeTcpPort, freeUdpPort, tempFolder } from '../helpers/basics.js';
import { clusterMissing, startServices, untilMembers } from '../helpers/cluster.js';
import { serve } from '../helpers/command.js';
import { apiAt, testEnv } from '../helpers/scampi.js';

const SHIPPED = new URL('../../docker/balancer/', import.meta.url);
const STREAM_MODULE = '/usr/lib/nginx/modules/ngx_stream_module.so';
const PATH = `${process.env.PATH}:/usr/sbin`;
/** Each node's address on loopback, by its address in the compose file. */
const NODE_HOSTS = { '172.29.83.11': '127.0.2.1', '172.29.83.12': '127.0.2.2' };

export const isInstalled = (program) => !spawnSync(program, ['-V'], { env: { PATH } }).error;

/** For tap's `skip`: false, or the reason. */
export const balancerMissing =
  isInstalled('nginx') && isInstalled('curl') && existsSync(STREAM_MODULE)
    ? clusterMissing
    : "Debian's nginx, libnginx-mod-stream or curl is not installed";

/** Runs the shipped files with nothing changed but addresses, ports and the folder for state. */
function runBalancer(t, ports) {
  const folder = tempFolder();
  for (const name of readdirSync(SHIPPED)) {
    const text = readFileSync(new URL(name, SHIPPED), 'utf8')
      .replace(/:(\d{4})\b/g, (_, port) => `:${ports[port]}`)
      .replace(/172\.29\.83\.\d+/g, (address) => NODE_HOSTS[address])
      .replaceAll('0.0.0.0', '127.0.0.1')
      .replaceAll('/tmp/balancer', join(folder, 'state'));
    writeFileSync(join(folder, name), text);
  }
  const args = [join(folder, 'run.sh'), ...Object.values(NODE_HOSTS)];
  const child = spawn('bash', args, { env: { PATH } });
  const exited = once(child, 'exit');
  const balancer = { output: '', pid: child.pid };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => (balancer.output += text));
  }
  const stop = () => child.kill();
  process.once('exit', stop);
  t.teardown(() => {
    if (!t.passing()) t.comment(balancer.output);
    stop();
    return exited;
  });
  return balancer;
}

export async function startSite(t, env = {}) {
  const shared = { ...(await (await startServices(t)).freshEnv()), ...env };
  const ports = { 8080: await freeTcpPort() };
  for (const port of [5683, 5684, 6683, 6684]) ports[port] = await freeUdpPort();

  const nodes = Object.values(NODE_HOSTS).map((host) => {
    const settings = testEnv({
      ...shared,
      SCAMPI_HOST: host,
      SCAMPI_HTTP_PORT: ports[8080],
      SCAMPI_COAP_PORT: ports[5683],
      SCAMPI_COAPS_PORT: ports[5684],
    });
    const node = { host, start: async () => Object.assign(node, await serve(t, settings)) };
    return node;
  });
  await Promise.all(nodes.map((node) => node.start()));
  const balancer = runBalancer(t, ports);
  const httpUrl = `http://127.0.0.1:${ports[8080]}`;
  const api = apiAt(() => httpUrl);
  await eventually(() => api.get('/health').catch(() => false), 'nginx to listen');
  for (const node of nodes) await untilMembers(node, nodes.length);

  return {
    nodes,
    balancer,
    api,
    httpUrl,
    coapUrl: `coap://127.0.0.1:${ports[5683]}`,
    coapsUrl: `coaps://127.0.0.1:${ports[5684]}`,
    /** The first of the nodes whose entry in `/api/nodes` fits. */
    async nodeThat(fits) {
      const entry = (await api.get('/api/nodes')).body.find(fits);
      return nodes.find(({ host }) => entry?.name.includes(`/${host}:`));
    },
    /** How many devices a node holds; `undefined` where it is not alive. */
    async clientsOf({ host }) {
      const { body } = await api.get('/api/nodes');
      return body.find(({ name }) => name.includes(`/${host}:`))?.clients;
    },
    history: async (endpoint, path) =>
      (await api.get(`/api/hist/${endpoint}${path}`)).body.values ?? [],
    /** Until the balancer has said that the share of one node goes to another, or to itself. */
    untilSteered: (own, to) =>
      eventually(
        () =>
          balancer.output.match(new RegExp(`(?<=of ${own.host} go to ).*`, 'g'))?.at(-1) ===
          to.host,
        `the devices of ${own.host} to go to ${to.host}`,
      ),
  };
}
