import { refusal, sendInTurn } from '../../../../workers/channels/in-turn.js';
import type { Channel } from '../../../../workers/delivery/index.js';
import type { Failure } from '../../../../workers/delivery/job.js';
import type { Broker } from '../../../context/broker.js';
import { Cause } from '../../../context/cause.js';
import { NamedError } from '../../../context/errors.js';
import { readAttributes } from '../../../context/ngsi/v2-reader.js';
import { queryEntities } from '../../../context/operations/query.js';
import { MAX_BATCH_ENTITIES, updateEntities } from '../../../context/operations/update.js';
import { onDevice, onService } from '../../../enforcer/action.js';
import type { FaceParts } from '../../common/face.js';
import { selectorsOf } from './update-filter.js';
import type { RuleUpdate } from './update.js';

export type Writer = (update: RuleUpdate, messageId: string) => Promise<Failure | undefined>;

export const TOO_MANY = `The filter matches more than ${MAX_BATCH_ENTITIES} entities`;

/** Sends the updates of rules, each with the rights that its account has now. */
export function updateChannel(parts: FaceParts, write: Writer, isClosing: () => boolean): Channel {
  return {
    send: ({ messages }) =>
      sendInTurn(messages, { clock: parts.clock, isClosing }, async ({ body, messageId }) => {
        const update = JSON.parse(body) as RuleUpdate;
        const { account, service } = update;
        if (parts.accountMay(account, onService(service, 'write'))) return write(update, messageId);
        return refusal(`The account ${account} may not write to this tenant`);
      }),
  };
}

export function embeddedWriter(broker: Broker, { accountMay }: FaceParts): Writer {
  return async ({ service, servicePath, account, filter, ...update }) => {
    const cause = new Cause(update.correlator);
    function authorize(endpoints: string[]): Promise<void> {
      if (endpoints.every((one) => accountMay(account, onDevice(one, 'write')))) {
        return Promise.resolve();
      }
      const reason = `The account ${account} may not write to this device`;
      return Promise.reject(new NamedError(403, 'Forbidden', reason));
    }
    try {
      let keys = [update.entity!];
      if (filter) {
        const scope = { service, servicePaths: [servicePath] };
        const query = { scope, selectors: selectorsOf(filter), expression: filter };
        const page = { limit: MAX_BATCH_ENTITIES + 1, skipProviders: true };
        keys = (await queryEntities(broker, { ...query, ...page }, cause)).entities;
        if (keys.length > MAX_BATCH_ENTITIES) return refusal(TOO_MANY);
        if (keys.length === 0) return undefined;
      }
      const attributes = readAttributes(update.attributes);
      const entities = keys.map(({ id, type }) => ({ id, type, attributes }));
      const place = { service, servicePath };
      await updateEntities(
        broker,
        { place, action: update.actionType, entities },
        cause,
        authorize,
      );
      return undefined;
    } catch (error) {
      if (error instanceof NamedError && error.status < 500) return refusal(error.message);
      throw error;
    }
  };
}
