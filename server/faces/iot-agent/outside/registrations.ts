import type { Reply } from '../../../../workers/delivery/job.js';
import type { Try } from '../../../../workers/delivery/tries.js';
import { type Clock, pause } from '../../../support/clock.js';
import { DAY_MS } from '../../../support/dates.js';
import { Deadlines } from '../../../support/deadlines.js';
import { UnavailableError } from '../../../support/errors.js';
import type { Logger } from '../../../support/logger.js';
import { randomName } from '../../../support/random.js';
import type { SecretBox } from '../../../support/secret-box.js';
import type { Device, Devices } from '../devices.js';
import type { Profiles } from '../profiles.js';
import type { BrokerAddress, ProviderRecord } from '../records.js';
import type { Write } from '../write.js';
import { type Call, type Calls, laneOf, V1_UPDATE_TAG } from './calls.js';
import { PROVIDER_PATH, type ProviderSecrets } from './provider-secrets.js';
import {
  REGISTRATION_PATHS,
  registrationBody,
  registrationIdIn,
  type Subject,
  type Terms,
  v1FailureIn,
} from './registration-calls.js';

const TAG = 'iot-agent registration ';
const TICKET_LENGTH = 11;
/** Half of the month that NGSI v1 is asked for. */
const RENEW_AFTER_MS = 15 * DAY_MS;
/** By then a call that has got no id is dead in the outbox. */
const REPEAT_AFTER_MS = 2 * DAY_MS;
const STORE_AGAIN_AFTER_MS = 5000;
/** Orion answers 404 where it has lost a registration, and that must hold up no update. */
const WITHDRAWAL_LANE = 'withdrawals';

export interface RegistrationsParts {
  devices: Devices;
  profiles: Profiles;
  calls: Calls;
  providerSecrets: ProviderSecrets;
  secrets: SecretBox;
  /** How an outside Orion reaches Scampi. */
  ownUrl: string | undefined;
  begin: () => Write;
  stopping: AbortSignal;
  clock: Clock;
  logger: Logger;
}

const isSameBroker = (a: BrokerAddress, b: BrokerAddress | undefined): b is BrokerAddress =>
  a.url === b?.url && a.version === b.version;

/** Keeps an outside Orion told which lazy attributes and commands Scampi provides. */
export class Registrations {
  readonly #parts: RegistrationsParts;
  readonly #due: Deadlines<Device>;
  /** By the lazy attributes of a layout, which all its profiles share. */
  readonly #terms = new WeakMap<object, string | undefined>();

  constructor(parts: RegistrationsParts) {
    this.#parts = parts;
    this.#due = new Deadlines(parts.clock, (device) => this.#keep((w) => this.#renew(w, device)));
    parts.stopping.addEventListener('abort', () => this.#due.stop());
  }

  watch(device: Device): void {
    const dueAt = device.record.provider?.dueAt;
    if (dueAt !== undefined) this.#due.add(device, dueAt);
  }

  /** Withdraws and registers, as far as the device's profile asks for something else. */
  reconcile(write: Write, device: Device): void {
    const { provider: held } = device.record;
    const { broker } = this.#parts.profiles.of(device);
    const terms = this.#termsOf(device);
    if (held && held.terms === terms && isSameBroker(held.broker, broker)) {
      if (held.broker.sealedTrust === broker.sealedTrust) return;
      if (held.id === undefined) return this.#register(write, device, { broker, terms });
      return this.#hold(write, device, { ...held, broker });
    }
    if (held) {
      const current = isSameBroker(held.broker, broker) ? broker : held.broker;
      this.withdraw(write, device.record, { ...held, broker: current });
      this.#hold(write, device, undefined);
    }
    if (terms !== undefined) this.#register(write, device, { broker: broker!, terms });
  }

  /** One whose id is not known yet is withdrawn when that comes. */
  withdraw(write: Write, subject: Subject, provider: ProviderRecord | undefined): void {
    if (provider?.id === undefined) return;
    const { broker, id } = provider;
    const call =
      broker.version === 'v1'
        ? this.#callOf(subject, provider, 'PT1S')
        : { method: 'DELETE', path: REGISTRATION_PATHS.v2, rest: `/${id}`, body: '' };
    const { calls } = this.#parts;
    write.add(calls.send(broker, subject, { ...call, lane: WITHDRAWAL_LANE }, write.cause));
  }

  tried({ tag, reply, delivery }: Try): void {
    if (!reply) return;
    const status = tag === V1_UPDATE_TAG ? v1FailureIn(reply) : undefined;
    if (status !== undefined) {
      this.#parts.logger.warn({ service: delivery.service, status }, 'Orion refused an update');
    }
    if (!tag.startsWith(TAG)) return;
    const [subject, sent] = JSON.parse(tag.slice(TAG.length)) as [Subject, ProviderRecord];
    this.#keep((write) => this.#answered(write, subject, sent, reply));
  }

  #answered(write: Write, subject: Subject, sent: ProviderRecord, reply: Reply): void {
    const { devices, logger } = this.#parts;
    const id = registrationIdIn(reply, sent.broker.version);
    const device = devices.withRank(subject);
    const held = device?.record.provider;
    if (!device || held?.ticket !== sent.ticket) {
      if (id !== held?.id) this.withdraw(write, subject, { ...sent, id });
    } else if (id !== undefined) {
      // A delivery can arrive twice.
      if (id !== held.id) this.withdraw(write, subject, held);
      const dueAt = held.broker.version === 'v1' ? write.time + RENEW_AFTER_MS : undefined;
      this.#hold(write, device, { ...held, id, dueAt });
    } else if (sent.id !== undefined) {
      this.#register(write, device, { broker: held.broker, terms: held.terms });
    } else {
      const { service, endpoint } = subject;
      logger.warn({ service, endpoint }, 'Orion gave no id for a registration');
    }
  }

  #renew(write: Write, device: Device): void {
    const held = this.#parts.devices.withRank(device.record)?.record.provider;
    if (held?.dueAt !== undefined && held.dueAt <= write.time) this.#register(write, device, held);
  }

  #register(write: Write, device: Device, wanted: Omit<ProviderRecord, 'ticket'>): void {
    const provider = {
      ...wanted,
      ticket: randomName(TICKET_LENGTH),
      dueAt: write.time + REPEAT_AFTER_MS,
    };
    const { service, servicePath, rank, endpoint, entityId, entityType } = device.record;
    const subject = { service, servicePath, rank, endpoint, entityId, entityType };
    const call: Call = {
      ...this.#callOf(subject, provider, 'P1M'),
      lane: laneOf(entityId),
      tag: TAG + JSON.stringify([subject, provider]),
      wantsReply: provider.broker.version === 'v1' || undefined,
    };
    write.add(this.#parts.calls.send(provider.broker, subject, call, write.cause));
    this.#hold(write, device, provider);
  }

  #hold(write: Write, device: Device, provider: ProviderRecord | undefined): void {
    const earlierDueAt = device.record.provider?.dueAt;
    if (earlierDueAt !== undefined) this.#due.remove(device, earlierDueAt);
    this.#parts.devices.update(write, device, { provider });
    write.onSettled(() => this.watch(device));
  }

  #callOf(subject: Subject, provider: ProviderRecord, duration: string): Omit<Call, 'lane'> {
    const { secrets, providerSecrets } = this.#parts;
    const bodyWith = (secret: string): string =>
      registrationBody(subject, provider, `${PROVIDER_PATH}/${secret}`, duration);
    return {
      path: REGISTRATION_PATHS[provider.broker.version],
      body: bodyWith('***'),
      sealedBody: secrets.seal(bodyWith(providerSecrets.of(subject.service).toString())),
    };
  }

  /** `undefined` where there is nothing to register. */
  #termsOf(device: Device): string | undefined {
    const { profiles, ownUrl, logger } = this.#parts;
    const profile = profiles.of(device);
    if (!profile.broker || this.#terms.has(profile.lazy)) return this.#terms.get(profile.lazy);
    const provided = [...profile.lazy, ...profile.commands].map(({ name, type }) => ({
      name,
      type,
    }));
    if (provided.length > 0 && ownUrl === undefined) {
      const problem = 'Orion cannot reach lazy attributes and commands';
      logger.warn({ service: device.record.service }, `${problem}: set SCAMPI_IOTA_PROVIDER_URL`);
    }
    const terms = provided.length > 0 && ownUrl ? ([ownUrl, provided] satisfies Terms) : undefined;
    this.#terms.set(profile.lazy, terms && JSON.stringify(terms));
    return this.#terms.get(profile.lazy);
  }

  /** Nobody would ask again, so the write is repeated until it holds. */
  #keep(fill: (write: Write) => void): void {
    const { begin, clock, stopping, logger } = this.#parts;
    const store = async (): Promise<void> => begin().with(fill).store();
    store().catch(async (err: unknown) => {
      if (!(err instanceof UnavailableError)) {
        return logger.error({ err }, 'A registration with Orion was not stored');
      }
      await pause(clock, STORE_AGAIN_AFTER_MS, stopping);
      if (!stopping.aborted) this.#keep(fill);
    });
  }
}
