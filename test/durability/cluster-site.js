import { LOCKS } from '#dist/db/postgres/connection.js';
import { Deferred } from '#dist/server/support/deferred.js';
import { apiAt, testEnv } from '../helpers/scampi.js';
import { startBalancer } from './cluster-balancer.js';
import { Installation } from './installation.js';
import { launch } from './process.js';
import { times, until } from './run.js';

/** The processes of `scampi serve` that stand for one node, one after another. */
class Node {
  api = apiAt(() => this.httpUrl);
  isInService = false;
  /** The output of its processes, each as a function. */
  outputs = [];
  #t;
  #env;
  #leaving;

  constructor(t, env) {
    this.#t = t;
    this.#env = testEnv(env);
  }

  async start() {
    this.server = launch(this.#t, 'serve', { env: this.#env });
    this.outputs.push(this.server.output);
    const { node, pid, ...urls } = await this.server.ready();
    Object.assign(this, { id: node, pid });
    this.#enterService(urls);
  }

  #enterService({ coapUrl, httpUrl }) {
    Object.assign(this, { coapUrl, httpUrl, isInService: true });
    this.#leaving = new Deferred();
  }

  #leaveService() {
    this.isInService = false;
    this.#leaving.resolve({ status: 504 });
  }

  /** As a balancer makes the call, which gives up on a node that is out of service. */
  call(method, ...rest) {
    return Promise.race([this.api[method](...rest), this.#leaving.promise]);
  }

  kill(signal) {
    this.#leaveService();
    return this.server.kill(signal);
  }

  /** It stays in service until `giveUp`, so that datagrams gather in its socket. */
  stall() {
    process.kill(this.pid, 'SIGSTOP');
    const from = this.server.output().length;
    return {
      giveUp: () => this.#leaveService(),
      /** Resolves, once it serves again, to whether it has started anew. That takes new ports. */
      resume: async () => {
        process.kill(this.pid, 'SIGCONT');
        const hasSaid = (words) => this.server.output().includes(words, from);
        const serves = async () =>
          (await this.api.get('/api/nodes').catch(() => {}))?.status === 200;
        await until(async () => hasSaid('starts anew') || serves(), 'the node to return');
        const isAnew = hasSaid('starts anew');
        this.#enterService(isAnew ? await this.server.logged('This node is back', from) : this);
        return isAnew;
      },
    };
  }

  untilHealth = Installation.prototype.untilHealth;
}

/** Real nodes and a worker on one database, as devices and callers see them through a balancer. */
export class ClusterSite {
  isBalanced = true;
  api = Object.fromEntries(
    ['get', 'put', 'post'].map((method) => [method, (...rest) => this.#call(method, rest)]),
  );
  #postgres;
  #turn = 0;

  /** @param services those of `startServices` */
  static async open(t, services, { nodeCount = 2, hasWorker = true, env: more } = {}) {
    const env = { ...(await services.freshEnv()), ...more };
    const site = Object.assign(new ClusterSite(), { env });
    site.#postgres = services.postgres;
    site.nodes = times(nodeCount, () => new Node(t, env));
    site.balancer = await startBalancer(t, () => site.#inService.map(({ coapUrl }) => coapUrl));
    site.worker = hasWorker && launch(t, 'worker', { env });
    await Promise.all([
      ...site.nodes.map((node) => node.start()),
      hasWorker && site.worker.ready(),
    ]);
    await site.settled();
    return site;
  }

  get #inService() {
    return this.nodes.filter(({ isInService }) => isInService);
  }

  get coapUrl() {
    return this.balancer.url;
  }

  get httpUrl() {
    return this.#inService[0]?.httpUrl;
  }

  #call(method, rest) {
    const nodes = this.#inService;
    return nodes[this.#turn++ % nodes.length].call(method, ...rest);
  }

  /** Once the nodes in service list just each other, and the same leader: that one, and another. */
  settled() {
    const nodes = this.#inService;
    return until(async () => {
      const lists = await Promise.all(nodes.map(({ api }) => api.get('/api/nodes')));
      const [id, ...others] = lists.map(
        ({ body }) => body.length === nodes.length && body.find(({ leads }) => leads)?.id,
      );
      const leader = others.every((other) => other === id) && nodes.find((one) => one.id === id);
      return leader && { leader, follower: nodes.find((one) => one !== leader) };
    }, 'the nodes to agree on a leader');
  }

  /** What PostgreSQL does by itself once the node has been silent for long. */
  async endSessionOf({ id }) {
    const database = new URL(this.env.SCAMPI_DATABASE_URL).pathname.slice(1);
    await this.#postgres.query(`
      SELECT pg_terminate_backend(pid, 10000) FROM pg_locks
      WHERE locktype = 'advisory' AND classid = ${LOCKS.node} AND objid = ${id}
      AND database = (SELECT oid FROM pg_database WHERE datname = '${database}')`);
  }

  /** The errors in the nodes' logs, and the lines that are no log lines, but for those expected. */
  faultsLogged(expected = /(?!)/) {
    return this.nodes
      .flatMap(({ outputs }) => outputs.flatMap((output) => output().split('\n').slice(0, -1)))
      .filter((line) => !/"level":"?(info|warn|30|40)/.test(line) && !expected.test(line));
  }

  history = Installation.prototype.history;
}
