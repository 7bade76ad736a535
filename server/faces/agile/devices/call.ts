import type { Fleet } from '../../../fleet/fleet.js';
import type { FailureMessage, ResultMessage } from '../../../fleet/messages.js';
import type { DeviceRequest } from '../../../fleet/requests/request.js';
import type { Operation } from '../../../lwm2m/operation.js';
import type { Path } from '../../../lwm2m/path.js';
import type { Registration } from '../../../lwm2m/registration.js';
import { ConflictError, InputError, LimitError } from '../../../support/errors.js';
import { NoAnswerError, RefusedError, UnknownComponentError } from './errors.js';
import type { Seen } from './records.js';

const PATIENCE_MS = 20_000;
const NOT_FOUND = '4.04';

/** Throws a `NoAnswerError` for a client that is offline. */
export function registrationOf({ clients }: Fleet, endpoint: string): Registration {
  const registration = clients.find(endpoint);
  if (!registration) throw new NoAnswerError('The device is not registered');
  return registration;
}

/** The operations behind one method. They share its time, and none is left waiting after it. */
export class Call {
  readonly #fleet: Fleet;
  readonly #endpoint: string;
  readonly #endsAt: number;

  constructor(fleet: Fleet, endpoint: string) {
    this.#fleet = fleet;
    this.#endpoint = endpoint;
    this.#endsAt = fleet.clock.now() + PATIENCE_MS;
  }

  /** Without the secrets. */
  async read(path: Path): Promise<Seen[]> {
    const { details, finishedAt } = await this.perform({ kind: 'read', path });
    const results = [details.outcome as ResultMessage | ResultMessage[]].flat();
    return results.flatMap(({ oID, iID, rID, type, value }): Seen[] =>
      value === null ? [] : [{ path: [oID!, iID!, rID!], type, value, time: finishedAt! }],
    );
  }

  async perform(operation: Operation): Promise<DeviceRequest> {
    const { requests, clock } = this.#fleet;
    if (registrationOf(this.#fleet, this.#endpoint).isAsleep(clock.now()))
      throw new NoAnswerError('The device is asleep');
    const leftMs = this.#endsAt - clock.now();
    if (leftMs <= 0) throw silence();
    const open = await requests.submit(this.#endpoint, operation, {
      timeoutSeconds: leftMs / 1000,
    });
    const request = await requests.settled(open, this.#endsAt - clock.now());
    if (request.details.status === 'DONE') return request;
    if (request.finishedAt !== undefined) throw errorOf(request);
    // One that is on the air cannot be taken back, and ends with its timeout.
    await requests.cancel(request.id).catch((error: unknown) => {
      if (!(error instanceof ConflictError)) throw error;
    });
    throw silence();
  }
}

const silence = (): Error => new NoAnswerError('The device did not answer in time');

function errorOf({ details: { cause, outcome } }: DeviceRequest): Error {
  const { reason, code } = outcome as FailureMessage;
  switch (cause) {
    case 'refused':
      return code === NOT_FOUND ? new UnknownComponentError(reason) : new RefusedError(reason);
    case 'undecodable':
    case 'cancelled':
      return new RefusedError(reason);
    case 'unencodable':
      return new InputError(reason);
    case 'limit':
      return new LimitError(reason);
    case 'fault':
      return new Error(reason);
    default:
      return new NoAnswerError(reason);
  }
}
