// The calls to an outside Orion, as deliveries.
import type { Change } from '../../../../db/changes.js';
import type { AttributeValue, EntityKey, Json, Metadatum } from '../../../../db/context-records.js';
import type { Destination, OwnCall } from '../../../../db/records.js';
import type { Cause } from '../../../context/cause.js';
import { escaped } from '../../../context/ngsi/names.js';
import { elementJson } from '../../../context/ngsi/v1-elements.js';
import { entityJson } from '../../../context/ngsi/v2-writer.js';
import { type Place, tenancyHeaders } from '../../../context/tenancy.js';
import { tenantDelivery } from '../../../fleet/destinations.js';
import type { Clock } from '../../../support/clock.js';
import type { SecretBox } from '../../../support/secret-box.js';
import type { BrokerAddress } from '../records.js';
import { TIME_INSTANT } from '../stamp.js';

/** So many calls of a tenant go to its Orion side by side. Those of one entity keep their order. */
const LANES = 8;

/** NGSI v1 refuses in the body of a 200, so its answers are read. */
export const V1_UPDATE_TAG = 'iot-agent update';

export interface Call extends Pick<OwnCall, 'method' | 'tag' | 'wantsReply' | 'sealedBody'> {
  path: string;
  /** Comes after the path, and is not part of the destination. */
  rest?: string;
  body: string;
  /** Calls of one lane leave in order. */
  lane: string;
}

export function laneOf(entityId: string): string {
  let sum = 0;
  for (let at = 0; at < entityId.length; at++) sum = (31 * sum + entityId.charCodeAt(at)) % 65521;
  return String(sum % LANES);
}

export class Calls {
  readonly #secrets: SecretBox;
  readonly #clock: Clock;
  readonly #keys = new Map<string, string>();

  constructor(secrets: SecretBox, clock: Clock) {
    this.#secrets = secrets;
    this.#clock = clock;
  }

  upsert(
    to: BrokerAddress,
    key: EntityKey,
    values: readonly AttributeValue[],
    cause: Cause,
  ): Change {
    const attributes = values.map((one) => forOrion(one, to.version));
    const entity = { id: key.id, type: key.type, attributes };
    const lane = laneOf(key.id);
    if (to.version === 'v2') {
      const body = JSON.stringify(entityJson(entity));
      return this.send(to, key, { path: '/v2/entities?options=upsert', body, lane }, cause);
    }
    const body = JSON.stringify({ contextElements: [elementJson(entity)], updateAction: 'APPEND' });
    const call: Call = { path: '/v1/updateContext', body, lane, tag: V1_UPDATE_TAG };
    return this.send(to, key, { ...call, wantsReply: true }, cause);
  }

  send(to: BrokerAddress, place: Place, given: Call, cause: Cause): Change {
    const { path, rest, body, lane, method = 'POST', ...own } = given;
    const key = this.#keyOf(`iot-agent ${to.url} ${place.service} ${lane}`);
    const destination: Destination = { key, method, url: to.url + path };
    const call: OwnCall = {
      ...own,
      // A batch has the destination of its first message.
      method,
      url: destination.url + (rest ?? ''),
      headers: {
        Accept: 'application/json',
        ...tenancyHeaders(place),
        'Fiware-Correlator': cause.correlator,
      },
      sealedHeaders: to.sealedTrust,
    };
    return tenantDelivery(place.service, destination, { body, call }, this.#clock.now());
  }

  #keyOf(lane: string): string {
    if (!this.#keys.has(lane)) this.#keys.set(lane, this.#secrets.digest(lane));
    return this.#keys.get(lane)!;
  }
}

/** An attribute that Orion takes: it refuses a whole update for one forbidden character. */
export function forOrion(attribute: AttributeValue, version: 'v1' | 'v2'): AttributeValue {
  const fitted = ({ name, type, value }: Metadatum): Metadatum => ({
    name,
    type: version === 'v1' && name === TIME_INSTANT && type === 'DateTime' ? 'ISO8601' : type,
    value: type === 'TextUnrestricted' ? value : withoutForbidden(value),
  });
  return { ...fitted(attribute), metadata: attribute.metadata.map(fitted) };
}

function withoutForbidden<Value extends Json>(value: Value): Value;
function withoutForbidden(value: Json): Json {
  if (typeof value === 'string') return value.replace(/[<>"'=;()]/g, escaped);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(withoutForbidden);
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => [withoutForbidden(key), withoutForbidden(inner)]),
  );
}
