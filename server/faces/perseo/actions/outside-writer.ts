import { failureOf, refusal } from '../../../../workers/channels/in-turn.js';
import type { Failure } from '../../../../workers/delivery/job.js';
import type { HttpClient, OutboundReply } from '../../../../workers/outbound/http-client.js';
import { MAX_BATCH_ENTITIES } from '../../../context/operations/update.js';
import { tenancyHeaders } from '../../../context/tenancy.js';
import { StartupError } from '../../../support/errors.js';
import { TOO_MANY, type Writer } from './update-channel.js';
import type { Filter } from './update-filter.js';

const PAGE = 1000;
/** Keeps a call well below Orion's limit of 1 MB. */
const MAX_BODY_LENGTH = 200_000;
/** The entity is missing. To wait for it would hold up its later updates. */
const NOT_FOUND = 404;

type Key = { id: string; type?: string };

/** Writes to an outside Orion, in NGSI v2. */
export function outsideWriter(orionUrl: string, client: HttpClient): Writer {
  if (orionUrl.includes('?')) {
    throw new StartupError('SCAMPI_ORION_URL may have no query: take it away');
  }
  const base = orionUrl.replace(/\/+(v[12]\/*)?$/, '');

  async function find(filter: Filter, headers: Record<string, string>): Promise<Key[] | Failure> {
    const keys: Key[] = [];
    while (keys.length <= MAX_BATCH_ENTITIES) {
      const page = { attrs: 'dateCreated', limit: `${PAGE}`, offset: `${keys.length}` };
      const query = String(new URLSearchParams({ ...filter, ...page })).replaceAll('+', '%20');
      const url = `${base}/v2/entities?${query}`;
      const reply = await client.send({ method: 'GET', url, headers });
      const found = failureOf(reply) ?? keysIn(reply);
      if (!Array.isArray(found)) return found;
      keys.push(...found);
      if (found.length < PAGE) break;
    }
    return keys.length > MAX_BATCH_ENTITIES ? refusal(TOO_MANY) : keys;
  }

  return async (update, messageId) => {
    const { actionType, attributes, filter, correlator } = update;
    const common = { ...tenancyHeaders(update), 'Fiware-Correlator': correlator };
    const keys = filter ? await find(filter, common) : [update.entity!];
    if (!Array.isArray(keys)) return keys;
    const headers = { ...common, 'content-type': 'application/json', 'webhook-id': messageId };
    const atOnce = Math.ceil(MAX_BODY_LENGTH / (JSON.stringify(attributes).length + 600));
    for (let start = 0; start < keys.length; start += atOnce) {
      const entities = keys.slice(start, start + atOnce).map((key) => ({ ...key, ...attributes }));
      const body = JSON.stringify({ actionType, entities });
      const url = `${base}/v2/op/update`;
      const failure = failureOf(await client.send({ method: 'POST', url, headers, body }));
      if (failure) return failure.status === NOT_FOUND ? { ...failure, isFinal: true } : failure;
    }
    return undefined;
  };
}

function keysIn({ body }: OutboundReply): Key[] | Failure {
  try {
    const keys = (JSON.parse(String(body)) as Key[]).map(({ id, type }) => ({ id, type }));
    if (keys.every(({ id }) => typeof id === 'string')) return keys;
  } catch {
    // Told below, as for any other shape.
  }
  return { reason: "Orion's answer is no list of entities" };
}
