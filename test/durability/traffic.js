import { setTimeout as pause } from 'node:timers/promises';
import { startReceiver } from '../helpers/receiver.js';
import { seeded, times, until } from './run.js';
import { COUNTER, Sensor, TEMPERATURE } from './sensor.js';

/** A receiver whose `arrived` has the calls that it answered with 200. `fail` takes any other. */
export async function startDestination(t) {
  const destination = Object.assign(await startReceiver(t), { arrived: [], fail: undefined });
  destination.respond = (call, response) => {
    if (destination.fail) return destination.fail(response);
    destination.arrived.push(call);
    response.end();
  };
  return destination;
}

export const resetConnection = (response) => response.socket?.resetAndDestroy();

/** Sensors that report numbered values, a caller that makes requests, and the record of both. */
export class Traffic {
  /** The acknowledged values. `sentAt` and `acknowledgedAt` count events, and give their order. */
  values = [];
  /** The values of refused Sends. An earlier copy may have been stored, with its answer lost. */
  refused = new Set();
  /** The accepted requests. */
  requests = [];
  #events = 0;
  #loops = [];
  #isRunning = false;
  #random = seeded('traffic');

  /** Each sensor posts to one of the destinations, and so do the requests to it. */
  static async open(t, site, { sensorCount, destinations }) {
    const traffic = Object.assign(new Traffic(), { site, destinations });
    t.teardown(() => void (traffic.#isRunning = false));
    const open = async (index) => {
      const sensor = await Sensor.open(t, site, `spot-${index}`);
      sensor.destination = destinations[index % destinations.length];
      await sensor.register();
      await until(async () => {
        const cached = await site.api.get(`/api/rest/cached/${sensor.name}${TEMPERATURE}`);
        return cached.status === 200;
      }, 'an observation');
      const observer = { durl: sensor.destination.url };
      const { status } = await site.api.post(`/api/rest/${sensor.name}${TEMPERATURE}/co`, observer);
      if (status !== 200) throw new Error(`The observer of ${sensor.name} got ${status}`);
      return sensor;
    };
    // The first alone, so that the password is checked once.
    const first = await open(0);
    traffic.sensors = [first, ...(await Promise.all(times(sensorCount - 1, (n) => open(n + 1))))];
    return traffic;
  }

  /** @param maxOpenRequests no request is made while so many have no delivered outcome */
  start({ maxOpenRequests = Infinity, pauseMs = 20 } = {}) {
    this.#isRunning = true;
    const loop = async (step) => {
      while (this.#isRunning) await Promise.all([step(), pause(this.#random(pauseMs))]);
    };
    const isWithinLimit = () =>
      maxOpenRequests === Infinity || this.#openRequestCount() < maxOpenRequests;
    this.#loops = [
      ...this.sensors.map((sensor) => loop(() => this.#report(sensor))),
      ...times(2, () => loop(() => isWithinLimit() && this.#request())),
    ];
  }

  /** Resolves when so many further values are acknowledged, and requests accepted. */
  progress(valueCount, requestCount = 1) {
    const [values, requests] = [this.values.length, this.requests.length];
    return until(
      () =>
        this.values.length >= values + valueCount &&
        this.requests.length >= requests + requestCount,
      'traffic',
    );
  }

  /**
   * Resolves when each message under way is acknowledged.
   * @param keepUpdating the sensors send Updates until each request has its outcome
   */
  async stop({ keepUpdating = false } = {}) {
    this.#isRunning = false;
    await Promise.all(this.#loops);
    if (!keepUpdating) return;
    const update = (sensor) =>
      until(() => sensor.update().then(() => this.#openRequestCount() === 0), 'outcomes');
    await Promise.all(this.sensors.map(update));
  }

  #openRequestCount() {
    const outcomes = this.destinations.flatMap(({ arrived }) => arrived);
    const ids = new Set(outcomes.map(({ headers }) => headers['webhook-id']));
    return this.requests.filter(({ id }) => !ids.has(id)).length;
  }

  async #report(sensor) {
    const choice = this.#random(10);
    if (choice < 2) return sensor.update();
    const sentAt = ++this.#events;
    const value = sentAt;
    const isAcknowledged = await (choice < 4 ? sensor.send(value) : sensor.notify(value));
    if (!isAcknowledged) return void this.refused.add(value);
    this.values.push({ sensor, value, sentAt, acknowledgedAt: ++this.#events });
  }

  async #request() {
    const { api, httpUrl } = this.site;
    if (!httpUrl) return;
    const sensor = this.sensors[this.#random(this.sensors.length)];
    const url = (path) => `/api/rest/${sensor.name}${path}?cburl=${sensor.destination.url}`;
    const kind = ['read', 'write', 'execute'][this.#random(3)];
    const execution = `0='${++this.#events}'`;
    const call = {
      read: () => api.get(url(COUNTER)),
      write: () => api.put(url('/1/0/2'), { value: 5 }),
      execute: () => api.post(url('/3/0/4'), { arguments: execution }),
    }[kind];
    // A call that a kill cuts off, or that is refused, was promised nothing.
    const response = await call().catch(() => undefined);
    if (response?.status !== 200) return;
    this.requests.push({ id: response.body.requestId, sensor, kind, execution });
  }
}
