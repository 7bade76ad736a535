import type { Store } from '../../db/store.js';
import type { Dispatcher } from '../../workers/delivery/index.js';
import type { HttpClient } from '../../workers/outbound/http-client.js';
import type { Destinations } from '../fleet/destinations.js';
import type { Clock } from '../support/clock.js';
import type { Logger } from '../support/logger.js';
import type { SecretBox } from '../support/secret-box.js';
import { Broker } from './broker.js';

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
  stop(): Promise<void>;
}

export async function openContextServices(parts: ContextParts): Promise<ContextServices> {
  const broker = new Broker(parts.store, parts.clock);
  await broker.restore();
  return {
    broker,
    async stop() {},
  };
}
