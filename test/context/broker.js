import { Broker } from '#dist/server/context/broker.js';
import { Cause } from '#dist/server/context/cause.js';
import { readEntity } from '#dist/server/context/ngsi/v2-reader.js';
import { entityJson } from '#dist/server/context/ngsi/v2-writer.js';
import { queryEntities } from '#dist/server/context/operations/query.js';
import { updateEntities } from '#dist/server/context/operations/update.js';
import { FakeClock } from '../helpers/clock.js';
import { openStore } from '../helpers/store.js';

export const PLACE = { service: 'city', servicePath: '/' };
export const SCOPE = { service: 'city', servicePaths: ['/#'] };

/** An entity from its bare values. */
export const given = (json) => readEntity(json, { keyValues: true });

/** A broker on a real store, whose next `disk.failures` commits fail. */
export async function openBroker(t) {
  const [store, clock, disk] = [await openStore(t), new FakeClock(), { failures: 0 }];
  const commit = (changes) =>
    disk.failures-- > 0 ? Promise.reject(new Error('The disk is full')) : store.commit(changes);
  const open = async () => {
    const broker = new Broker({ context: store.context, commit }, clock);
    await broker.restore();
    return broker;
  };
  const broker = await open();
  async function query(options, from = broker) {
    const whole = { scope: SCOPE, limit: 20, ...options };
    const { entities, total } = await queryEntities(from, whole, new Cause());
    return { entities: entities.map((one) => entityJson(one, 'keyValues')), total };
  }
  return {
    broker,
    clock,
    disk,
    query,
    /** As a start would find them. */
    stored: async () => (await query({}, await open())).entities,
    update(action, entities, authorize = async () => {}) {
      const update = { place: PLACE, action, entities: entities.map(given) };
      return updateEntities(broker, update, new Cause(), authorize);
    },
  };
}
