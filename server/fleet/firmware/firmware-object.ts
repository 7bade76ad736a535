import type { Source } from '../../coap/transfer.js';
import { ContentFormat } from '../../lwm2m/codecs/codec.js';
import type { Operation } from '../../lwm2m/operation.js';
import { failure, type Failure, type Outcome } from '../../lwm2m/outcome.js';
import { formatPath, type Path } from '../../lwm2m/path.js';
import type { Reading } from '../../lwm2m/reading.js';
import type { Registration } from '../../lwm2m/registration.js';
import type { DeviceAccess } from '../nodes/far-devices.js';
import type { Look } from './records.js';

export const FIRMWARE_OBJECT: Path = [5];
const PACKAGE = [5, 0, 0];
const PACKAGE_URI = [5, 0, 1];
const UPDATE = [5, 0, 2];
const STATE = [5, 0, 3];
const UPDATE_RESULT = [5, 0, 5];
const FIRMWARE_VERSION = [3, 0, 3];

/** The request may or may not have arrived. */
export const isUnanswered = ({ cause }: Failure): boolean =>
  cause === 'silence' || cause === 'closed' || cause === 'aborted';

/** The operations on the Firmware Update object of one registration. */
export class FirmwareObject {
  constructor(
    readonly lwm2m: DeviceAccess,
    readonly registration: Registration,
    readonly signal: AbortSignal,
  ) {}

  /** The state first: a device that moves on meanwhile then has its result ready. */
  async look(): Promise<{ ok: true; look: Look; readings: Reading[] } | Failure> {
    const readings: Reading[] = [];
    for (const path of [STATE, UPDATE_RESULT, FIRMWARE_VERSION]) {
      const outcome = await this.#perform({ kind: 'read', path });
      const reading = outcome.ok ? outcome.readings?.[0] : undefined;
      if (!outcome.ok && isUnanswered(outcome)) return outcome;
      if (path === FIRMWARE_VERSION ? reading : Number.isInteger(reading?.value)) {
        readings.push(reading!);
      } else if (path !== FIRMWARE_VERSION) {
        const why = outcome.ok ? 'It holds no whole number' : outcome.reason;
        return failure('refused', `${formatPath(path)} cannot be read: ${why}`);
      }
    }
    const [state, result, version] = readings.map(({ value }) => value);
    const look = {
      state: state as number,
      result: result as number,
      version: version ? String(version) : undefined,
    };
    return { ok: true, look, readings };
  }

  push(source: Source): Promise<Outcome> {
    return this.lwm2m.writeFrom(this.registration, PACKAGE, source, this.signal);
  }

  writeUri(uri: string): Promise<Outcome> {
    const readings = [{ path: PACKAGE_URI, type: 'STRING', value: uri } as const];
    return this.#perform({ kind: 'write', path: PACKAGE_URI, readings });
  }

  execute(): Promise<Outcome> {
    return this.#perform({ kind: 'execute', path: UPDATE });
  }

  /** An empty URI, or a package of one zero byte, leads back to Idle. A device may take only one. */
  async reset(): Promise<Outcome> {
    const outcome = await this.writeUri('');
    if (outcome.ok || isUnanswered(outcome)) return outcome;
    const readings = [{ path: PACKAGE, type: 'OPAQUE', value: '00' } as const];
    return this.#perform({ kind: 'write', path: PACKAGE, readings, format: ContentFormat.opaque });
  }

  #perform(operation: Operation): Promise<Outcome> {
    return this.lwm2m.perform(this.registration, operation, { signal: this.signal });
  }
}
