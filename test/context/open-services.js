import { Cause } from '#dist/server/context/cause.js';
import { openContextServices } from '#dist/server/context/services.js';
import { Destinations } from '#dist/server/fleet/destinations.js';
import { SecretBox } from '#dist/server/support/secret-box.js';
import { AddressGuard } from '#dist/workers/outbound/address-guard.js';
import { silentLogger } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { openStore } from '../helpers/store.js';

/** The broker on a real store, with nothing that sends. `commits` has each that was asked for. */
export async function openServices(t, real = undefined) {
  real ??= await openStore(t);
  const secrets = new SecretBox(Buffer.alloc(32));
  const state = { commits: [], isFull: false, clock: new FakeClock(), real };
  const store = {
    documents: real.documents,
    context: real.context,
    commit(changes) {
      state.commits.push(changes);
      return state.isFull ? Promise.reject(new Error('The disk is full')) : real.commit(changes);
    },
  };
  const services = await openContextServices({
    ...{ store, secrets, clock: state.clock, logger: silentLogger },
    destinations: new Destinations(secrets, new AddressGuard([])),
    dispatcher: { onTried() {} },
  });
  return Object.assign(state, services, {
    subscribe: (service, { entities, watched = [], servicePath = '/#', ...more }) =>
      services.subscriptions.create(
        { service, servicePaths: [servicePath] },
        {
          subject: { entities: entities ?? [{ idPattern: '.*' }], watched },
          content: { format: 'normalized', attributes: [] },
          target: { url: 'http://127.0.0.1:1' },
          status: 'active',
          ...more,
        },
      ),
    write(service, value, id = 'Room1') {
      const transaction = services.broker.begin(new Cause());
      const attribute = { name: 'a', type: 'Number', value, metadata: [] };
      transaction.put({ service, servicePath: '/', id, type: 'Room' }, [attribute]);
      return transaction.commit();
    },
    /** Of the last commit. */
    kinds: () => state.commits.at(-1).map(({ kind }) => kind),
  });
}
