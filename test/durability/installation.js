import { redisMissing, startRedis } from '../helpers/redis.js';
import { apiAt, testEnv } from '../helpers/scampi.js';
import { launch } from './process.js';
import { IS_LONG, until } from './run.js';

/** One data folder, and the real processes that run on it one after another. */
export class Installation {
  /** Absent while the server is down. */
  coapUrl;
  httpUrl;
  pid;
  server;
  worker;
  redis;
  api = apiAt(() => this.httpUrl);
  #t;
  #env;
  #nodeFlags;

  /** With `onRedis` there is a Redis and a worker too. */
  static async open(t, { onRedis = false, env, nodeFlags } = {}) {
    const site = new Installation();
    site.#t = t;
    site.#nodeFlags = nodeFlags;
    site.#env = testEnv({ SCAMPI_SECRET_KEY: 'ab'.repeat(32), ...env });
    if (onRedis) {
      site.redis = await startRedis(t);
      site.#env.SCAMPI_REDIS_URL = site.redis.url;
    }
    await Promise.all([site.start(), onRedis && site.startWorker()]);
    return site;
  }

  get dataDir() {
    return this.#env.SCAMPI_DATA_DIR;
  }

  /** Does not wait until it is ready. */
  launch() {
    this.server = launch(this.#t, 'serve', { env: this.#env, nodeFlags: this.#nodeFlags });
  }

  /** Each start takes new free ports, since another test may have got the old ones. */
  async start() {
    this.launch();
    const { coapUrl, httpUrl, pid } = await this.server.ready();
    Object.assign(this, { coapUrl, httpUrl, pid });
  }

  kill() {
    this.coapUrl = this.httpUrl = undefined;
    return this.server.kill();
  }

  async startWorker() {
    this.worker = launch(this.#t, 'worker', { env: this.#env });
    await this.worker.ready();
  }

  /** The body of `/health`, once it has that status. */
  untilHealth(status) {
    return until(async () => {
      const response = await this.api.get('/health');
      return response.status === status && response.body;
    }, `/health to answer ${status}`);
  }

  async history(endpoint, path) {
    const { status, body } = await this.api.get(`/api/hist/${endpoint}${path}`);
    if (status !== 200) throw new Error(`The history of ${endpoint} is a ${status}`);
    return body.values;
  }
}

/** Runs a test on the embedded queue; in the long form, or `always`, also on Redis with a worker. */
export function onBothQueues(parent, title, run, { always = false } = {}) {
  parent.test(`${title} (embedded)`, async (t) => run(t, await Installation.open(t)));
  if (!always && !IS_LONG) return;
  parent.test(`${title} (Redis)`, { skip: redisMissing }, async (t) =>
    run(t, await Installation.open(t, { onRedis: true })),
  );
}
