import { runCommand } from '../helpers/command.js';
import { redisMissing, startRedis } from '../helpers/redis.js';
import { apiAt, testEnv } from '../helpers/scampi.js';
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

  /** With `onRedis` there is a Redis and a worker too. */
  static async open(t, { onRedis = false, env } = {}) {
    const site = new Installation();
    site.#t = t;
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
    this.server = runCommand(this.#t, ['serve'], this.#env);
  }

  /** Each start takes new free ports, since another test may have got the old ones. */
  async start() {
    this.launch();
    const { coapUrl, httpUrl, pid } = await readyLine(this.server);
    Object.assign(this, { coapUrl, httpUrl, pid });
  }

  stop(signal) {
    this.coapUrl = this.httpUrl = undefined;
    return this.server.stop(signal);
  }

  kill() {
    return this.stop('SIGKILL');
  }

  async startWorker() {
    this.worker = runCommand(this.#t, ['worker'], this.#env);
    await readyLine(this.worker);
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

async function readyLine(command) {
  let hasEnded = false;
  void command.exited.then(() => (hasEnded = true));
  const [line] = await until(() => {
    if (hasEnded) throw new Error(`It ended with:\n${command.output}`);
    return /^.* is ready.*\n/m.exec(command.output);
  }, 'a process to start');
  return JSON.parse(line);
}

/** Runs a test on the embedded queue; in the long form, or `always`, also on Redis with a worker. */
export function onBothQueues(parent, title, run, { always = false } = {}) {
  parent.test(`${title} (embedded)`, async (t) => run(t, await Installation.open(t)));
  if (!always && !IS_LONG) return;
  parent.test(`${title} (Redis)`, { skip: redisMissing }, async (t) =>
    run(t, await Installation.open(t, { onRedis: true })),
  );
}
