import type { Clock } from '../support/clock.js';
import { InputError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import type { Peer } from './messages.js';

export const VERSIONS = ['1.0', '1.1', '1.2'] as const;
export type Version = (typeof VERSIONS)[number];

export interface DeviceOptions {
  endpoint: string;
  /** `coap://host[:port][/prefix]` */
  serverUrl: string;
  /** Times all but CoAP's retransmissions, which the `coap` package runs in real time. */
  clock?: Clock;
  logger?: Logger;
  /** @defaultValue 120 */
  lifetimeSeconds?: number;
  /** @defaultValue '1.0' */
  version?: Version;
  /** Sleeps between its Updates. */
  queueMode?: boolean;
  /**
   * How long it listens in queue mode, after its last request or the server's.
   * @defaultValue 20
   */
  awakeSeconds?: number;
  /** `serverUrl` is a bootstrap server, and the device knows no other. */
  bootstrap?: boolean;
  /** Asks for a Bootstrap-Pack before it falls back on a Bootstrap-Request. Needs 1.2. */
  bootstrapPack?: boolean;
  /**
   * How often its values move; 0 holds them still.
   * @defaultValue 5
   */
  intervalSeconds?: number;
  /** Reports its temperature and humidity with Send whenever they move. Needs 1.1. */
  sendsReadings?: boolean;
  /**
   * The same seed and endpoint name give the same values.
   * @defaultValue 0
   */
  seed?: number;
  /**
   * The chance that it is a device whose firmware updates all fail. Seed and name decide.
   * @defaultValue 0
   */
  failUpdatesPercent?: number;
  /**
   * The Update Result of those failures: 8 comes at the Execute, any other after the download.
   * @defaultValue 5
   */
  failResult?: number;
}

export const DEFAULTS = {
  lifetimeSeconds: 120,
  version: '1.0',
  awakeSeconds: 20,
  intervalSeconds: 5,
  seed: 0,
  failResult: 5,
} as const;

export interface ServerAddress extends Peer {
  prefix: string[];
}

const COAP_PORT = 5683;

export function parseServerUrl(text: string): ServerAddress {
  try {
    const { protocol, hostname, port, pathname, search, hash, username, password } = new URL(text);
    if (
      protocol === 'coap:' &&
      hostname &&
      port !== '0' &&
      !(search || hash || username || password)
    ) {
      return {
        host: hostname.replace(/^\[(.*)\]$/, '$1').toLowerCase(),
        port: port ? Number(port) : COAP_PORT,
        prefix: pathname.split('/').filter(Boolean).map(decodeURIComponent),
      };
    }
  } catch {
    // Refused below, like a URL of another kind.
  }
  throw new InputError('A server URL must be coap://host[:port][/prefix]');
}

/** Refuses an option that could have no effect beside the others. */
export function checkOptions(options: DeviceOptions): void {
  const { version = DEFAULTS.version, bootstrap, bootstrapPack, sendsReadings } = options;
  parseServerUrl(options.serverUrl);
  if (!VERSIONS.includes(version)) {
    throw new InputError(`The LwM2M version must be one of ${VERSIONS.join(', ')}`);
  }
  if (sendsReadings && version === '1.0') throw new InputError('Send needs LwM2M 1.1 or 1.2');
  if (sendsReadings && options.intervalSeconds === 0) {
    throw new InputError('Send needs an interval above 0');
  }
  if (bootstrapPack && !(bootstrap && version === '1.2')) {
    throw new InputError('A Bootstrap-Pack needs bootstrap and LwM2M 1.2');
  }
  if (options.failResult !== undefined && !options.failUpdatesPercent) {
    throw new InputError('A failing result needs a share of updates that fail');
  }
  if (options.awakeSeconds !== undefined && !options.queueMode) {
    throw new InputError('An awake time needs queue mode');
  }
}
