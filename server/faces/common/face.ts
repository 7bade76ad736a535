import type { Request, ServerRoute } from '@hapi/hapi';
import type { Store } from '../../../db/store.js';
import type { Dispatcher } from '../../../workers/delivery/index.js';
import type { HttpClient } from '../../../workers/outbound/http-client.js';
import type { Place } from '../../context/tenancy.js';
import type { Action } from '../../enforcer/action.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { Clock } from '../../support/clock.js';
import type { Logger } from '../../support/logger.js';
import type { SecretBox } from '../../support/secret-box.js';

/** What the core gives every face. */
export interface FaceParts {
  store: Store;
  fleet: Fleet;
  secrets: SecretBox;
  dispatcher: Pick<Dispatcher, 'onTried' | 'deliverHere' | 'tryNow'>;
  /** The built-in decision for an account as it is now, outside any request. No for one that is gone. */
  accountMay: (name: string, action: Action) => boolean;
  /** For calls whose answer somebody waits for. All others go through the outbox. */
  httpClient: HttpClient;
  clock: Clock;
  logger: Logger;
}

/** A failed request, whichever layer refused it. */
export interface Refusal {
  status: number;
  /** That of a `NamedError`; absent for any other. */
  name?: string;
  /** Names the cause. */
  message: string;
  /** As it was thrown. */
  error: Error;
}

/** The API of another program. */
export interface Face {
  /** Where its routes lie on the main port, such as `/orion`; empty for the root. */
  prefix: string;
  /** Their paths are without the prefix. */
  routes: ServerRoute[];
  /** Of a face at the root: the paths that are its own even where no route has them. */
  ownPaths?: RegExp;
  /** The error body of that program. Without it, errors are Boom's. */
  explain?(refusal: Refusal, request: Request): { status?: number; body: object };
  /** Its JSON is labelled `application/json` and no more, as that program's clients demand. */
  omitsCharset?: true;
  /** Where each of its rules lies, for the console to find them. */
  rulePlaces?(): readonly Place[];
  /** A `&` in a path starts the query, as that program's clients expect. */
  takesQueryInPath?: true;
  /** Hears of a notification from Scampi itself, which is answered before any route. */
  onEcho?(request: Request): void;
  /** Its routes below that path take WebSocket handshakes. `close` runs before HTTP stops. */
  webSockets?: { below: string; close(): void };
  /**
   * Which of its requests the other nodes pass on to the leader.
   * @defaultValue 'writes', so that each is checked against all before it
   */
  leaderTakes?: 'all' | 'writes' | 'none';
  /** Takes up what only one node may do: at the start, or when the lead comes to this one. */
  lead?(): Promise<void> | void;
  /** Runs once the fleet is restored, and before HTTP is served. */
  start?(): Promise<void> | void;
  /** Runs before the store closes. */
  stop?(): Promise<void> | void;
}

declare module '@hapi/hapi' {
  interface RouteOptionsApp {
    /** The name of the face that the route belongs to. */
    face?: string;
    /** It takes notifications, and so passes over those that Scampi itself sends. */
    takesNotifications?: true;
    /** It gets only these paths, and only where no other route has them. */
    onlyPaths?: RegExp;
  }
}
