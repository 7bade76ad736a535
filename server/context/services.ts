import type { Store } from '../../db/store.js';
import type { Dispatcher } from '../../workers/delivery/index.js';
import type { HttpClient } from '../../workers/outbound/http-client.js';
import type { Destinations } from '../fleet/destinations.js';
import type { Clock } from '../support/clock.js';
import type { Logger } from '../support/logger.js';
import type { SecretBox } from '../support/secret-box.js';
import { Availability } from './availability/availability.js';
import { Broker } from './broker.js';
import { Targets } from './calls/targets.js';
import { Expiry } from './operations/expiry.js';
import { Forwarder } from './registrations/forwarder.js';
import { ProviderClient } from './registrations/provider-client.js';
import { Registrations } from './registrations/registrations.js';
import { Subscriptions } from './subscriptions/subscriptions.js';

export interface ContextParts {
  store: Store;
  destinations: Destinations;
  secrets: SecretBox;
  dispatcher: Pick<Dispatcher, 'onTried'>;
  httpClient: HttpClient;
  clock: Clock;
  logger: Logger;
}

/** The embedded broker with all that belongs to it, as the faces get it. */
export interface ContextServices {
  broker: Broker;
  subscriptions: Subscriptions;
  registrations: Registrations;
  availability: Availability;
  /** For whatever else has a user's URL to keep and to deliver to. */
  targets: Targets;
  stop(): Promise<void>;
}

export async function openContextServices(parts: ContextParts): Promise<ContextServices> {
  const { store, clock, httpClient, logger } = parts;
  const broker = new Broker(store, clock);
  const targets = new Targets(parts.secrets, parts.destinations);
  const subscriptions = new Subscriptions({ store, targets, clock });
  const registrations = new Registrations({ store, targets, clock });
  const availability = new Availability({ store, registrations, targets, clock, logger });
  for (const part of [broker, subscriptions, registrations, availability]) await part.restore();
  broker.react(subscriptions.reactor);
  broker.preparers.push((key, attributes) => subscriptions.prepare(key, attributes));
  parts.dispatcher.onTried((tried) => subscriptions.noteTry(tried));
  const client = new ProviderClient(httpClient, targets);
  broker.providers.push(new Forwarder(registrations, client, logger));
  const expiry = new Expiry(broker, clock, () => store.cluster?.isLeader !== false);
  return {
    broker,
    subscriptions,
    registrations,
    availability,
    targets,
    async stop() {
      expiry.stop();
      await subscriptions.stop();
    },
  };
}
