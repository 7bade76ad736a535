import type { AttributeValue, Entity, EntityKey } from '../../../db/context-records.js';
import { messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { named } from '../attributes.js';
import type { Cause } from '../cause.js';
import { ContextError } from '../errors.js';
import { DEFAULT_TYPE } from '../ngsi/v2-reader.js';
import type { Claim, ProvidedEntity, Provider, ProviderQuery } from '../provider.js';
import { type Dialect, V1, V2 } from './dialects.js';
import { selects } from './overlap.js';
import type { ProviderClient } from './provider-client.js';
import type { Match, Registrations } from './registrations.js';

const dialectOf = ({ source }: Match): Dialect => (source.isLegacy ? V1 : V2);

const takes =
  (what: 'query' | 'update') =>
  ({ source: { mode = 'all' } }: Match): boolean =>
    mode === 'all' || mode === what;

/** Passes reads and updates of registered attributes on to their providers. */
export class Forwarder implements Provider {
  readonly #registrations: Registrations;
  readonly #client: ProviderClient;
  readonly #logger: Logger;

  constructor(registrations: Registrations, client: ProviderClient, logger: Logger) {
    this.#registrations = registrations;
    this.#client = client;
    this.#logger = logger;
  }

  /** All are asked at once, so the whole read has the time limit of one call. */
  async read(query: ProviderQuery): Promise<ProvidedEntity[]> {
    const { scope, selectors, attributes, stored, cause } = query;
    if (this.#client.hasComeBack(scope.service, cause)) return [];
    const matches = this.#registrations
      .matching(scope, selectors, attributes)
      .filter(takes('query'))
      .flatMap((match) => withoutStored(match, stored) ?? []);
    if (matches.length === 0) return [];
    this.#client.checkRoom(scope.service, matches.length);
    const answers = await Promise.all(matches.map((match) => this.#query(match, cause)));
    return answers
      .flat()
      .filter(({ key }) => selectors.length === 0 || selects(selectors, key.id, key.type));
  }

  claim(key: EntityKey, names: readonly string[], cause: Cause): Claim[] {
    const { service, servicePath, id, type } = key;
    if (names.length === 0 || this.#client.hasComeBack(service, cause)) return [];
    const scope = { service, servicePaths: [servicePath] };
    const matches = this.#registrations.matching(scope, [{ id, type: type || undefined }], names);
    const left = new Set(names);
    return matches.filter(takes('update')).flatMap((match): Claim[] => {
      const taken = match.attributes.map(({ name }) => name).filter((name) => left.delete(name));
      if (taken.length === 0) return [];
      return [{ names: taken, send: (values, cause) => this.#update(match, values, cause) }];
    });
  }

  async #query(match: Match, cause: Cause): Promise<ProvidedEntity[]> {
    const { registration, source, entities, attributes } = match;
    const { service, servicePath } = registration;
    const names = attributes.map(({ name }) => name);
    const dialect = dialectOf(match);
    try {
      const { status, body } = await this.#client.ask(match, dialect.query(entities, names), cause);
      if (status === 404) return [];
      if (status !== 200) throw new Error(`The provider answered ${status}`);
      // A provider answers only for what it has registered.
      return dialect.entitiesIn(body).flatMap((given) => {
        const { id, type = typeFor(id, match) } = given;
        if (!selects(source.entities, id, type)) return [];
        const asked = given.attributes.filter(({ name }) => !names[0] || names.includes(name));
        return { key: { service, servicePath, id, type }, attributes: asked };
      });
    } catch (error) {
      const details = { service, registration: registration.id, reason: messageOf(error) };
      this.#logger.warn(details, 'A read goes on without its provider');
      return [];
    }
  }

  async #update(match: Match, values: readonly AttributeValue[], cause: Cause): Promise<void> {
    const { id, type = '' } = match.entities[0]!;
    const dialect = dialectOf(match);
    this.#client.checkRoom(match.registration.service, 1);
    const refusal = await this.#client
      .ask(match, dialect.update(id!, type, values), cause)
      .then(({ status, body }) =>
        status >= 200 && status < 300 ? dialect.refusalIn(body) : `The provider answered ${status}`,
      )
      .catch(messageOf);
    if (refusal === undefined) return;
    const names = values.map(({ name }) => name).join(', ');
    const description = `The provider of ${id!} did not take the update of ${names}. ${refusal}`;
    throw new ContextError('Unprocessable', description);
  }
}

function typeFor(id: string, { entities }: Match): string {
  return entities.find((one) => (one.id ?? id) === id)?.type ?? DEFAULT_TYPE;
}

/** Leaves out each attribute that every entity asked for has stored. */
function withoutStored(match: Match, stored: readonly Entity[]): Match | undefined {
  const { registration, entities } = match;
  if (match.attributes.length === 0 || entities.some(({ id }) => !id)) return match;
  const found = entities.map(({ id, type }) =>
    stored.find(
      (one) =>
        one.id === id &&
        one.type === (type ?? one.type) &&
        one.servicePath === registration.servicePath,
    ),
  );
  const attributes = match.attributes.filter(({ name }) =>
    found.some((entity) => !named(entity?.attributes, name)),
  );
  return attributes.length > 0 ? { ...match, attributes } : undefined;
}
