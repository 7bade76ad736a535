import type { Change } from '../../../../db/changes.js';
import type { Channel } from '../../../../workers/delivery/index.js';
import type { Batch, BatchResult } from '../../../../workers/delivery/job.js';
import type { Broker } from '../../../context/broker.js';
import { Cause } from '../../../context/cause.js';
import type { Reaction } from '../../../context/transaction.js';
import { tenantDelivery } from '../../../fleet/destinations.js';
import type { FaceParts } from '../../common/face.js';
import type { RuleEvent } from '../events/event.js';
import type { Engine } from './engine.js';

export const RELAY_SCHEME = 'rule-event';
/** By line, the ids of the last events that the engine took. */
const TAKEN = 'rule-events-taken';

interface Relayed {
  event: RuleEvent;
  correlator: string;
}

/** Brings the events of a node that does not lead to the engine, through the outbox, so that none is lost. */
export class Relay implements Channel {
  readonly #parts: Pick<FaceParts, 'store' | 'secrets'> & { broker: Broker; engine: Engine };

  constructor(parts: Pick<FaceParts, 'store' | 'secrets'> & { broker: Broker; engine: Engine }) {
    this.#parts = parts;
  }

  add(event: RuleEvent, reaction: Reaction): void {
    const url = `${RELAY_SCHEME}://leader`;
    const key = this.#parts.secrets.digest(`${url} ${event.service}`);
    const body = JSON.stringify({ event, correlator: reaction.cause.correlator } satisfies Relayed);
    reaction.add(
      tenantDelivery(
        event.service,
        { key, method: 'SEND', url },
        { body, call: {} },
        reaction.time,
      ),
    );
  }

  /** A leader may have died between taking a batch and removing it, so its ids are stored with it. */
  async send({ destination: { key }, messages }: Batch): Promise<BatchResult> {
    const { store, broker, engine } = this.#parts;
    const taken = new Set(await store.documents.find<string[]>(TAKEN, key));
    const commits: Promise<void>[] = [];
    const ids = messages.map(({ messageId }) => messageId);
    const mark: Change = { kind: 'document-saved', collection: TAKEN, key, record: ids };
    for (const { body } of messages.filter(({ messageId }) => !taken.has(messageId))) {
      const { event, correlator } = JSON.parse(body) as Relayed;
      const transaction = broker.begin(new Cause(correlator));
      engine.take(event, transaction);
      commits.push(transaction.commit());
    }
    if (commits.length > 0) await Promise.all([...commits, store.commit([mark])]);
    return { delivered: messages.length };
  }
}
