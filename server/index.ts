// The package's whole API, which every later release keeps. Its declarations are emitted from this
// file alone, so they can name no other module.
import { startEmbedded } from './cli/embedded.js';

export interface ScampiOptions {
  /** By the names of docs/settings.md. Neither the environment nor a `.env` file is read. */
  settings?: Readonly<Record<`SCAMPI_${string}`, string | number | undefined>>;
  /**
   * Takes each entry of the log at or above `SCAMPI_LOG_LEVEL`.
   * @defaultValue writes it to stderr as a line of JSON
   */
  log?: (entry: LogEntry) => void;
}

export interface LogEntry {
  readonly level: 'debug' | 'info' | 'warn' | 'error';
  readonly message: string;
  /** Fit for `JSON.stringify`. Its keys, like the message's words, may change with a release. */
  readonly details: Readonly<Record<string, unknown>>;
}

export interface Scampi {
  readonly httpUrl: string;
  readonly coapUrl: string;
  /** Absent while DTLS is off. */
  readonly coapsUrl: string | undefined;
  /** The password of `admin`, where this start has made it up. No later start gives it. */
  readonly adminPassword: string | undefined;
  /** Calls the HTTP API with no network. `path` starts with a slash; credentials are needed as ever. */
  readonly fetch: (path: string, init?: RequestInit) => Promise<Response>;
  /** Finishes what is in flight, and closes all. It may be called again. */
  readonly stop: () => Promise<void>;
}

/** Resolves once the server is ready. Where it rejects, nothing is left open. */
export function startScampi(options: ScampiOptions = {}): Promise<Scampi> {
  return startEmbedded(options);
}
