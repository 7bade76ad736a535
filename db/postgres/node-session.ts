import {
  InputError,
  messageOf,
  StartupError,
  UnavailableError,
} from '../../server/support/errors.js';
import type { Logger } from '../../server/support/logger.js';
import type { Member } from '../cluster.js';
import { CallQueue } from './call-queue.js';
import { Call, type Write } from './call.js';
import { CHANNEL, commitFunction } from './commit-function.js';
import { Connection, describeFault, isAboutContent, isRefusal } from './connection.js';
import { LogFollower } from './log-follower.js';
import { appendToLog, type Entry, headOfLog } from './log.js';
import { prepareSchema } from './schema.js';
import { OustedError, type Seat } from './seat.js';

// These are measured against PostgreSQL's own time-outs, and so do not go by the injected clock.
const BEAT_MS = 200;
/** PostgreSQL ends the session of a node that is silent for so long. */
export const SILENCE_MS = 6000;
/** Shorter than the first retransmission of a device. */
const STALL_MS = 2000;
/** The datagrams that have waited through a stall are read within this. */
const AFTER_STALL_MS = 1000;
/** After a break of PostgreSQL the leader has so long to come back, which spares it a new start. */
const LEADERS_START_MS = 3000;

export interface SessionOptions {
  url: string;
  keyPrint: string;
  /** Without it, this is no node: it holds no devices, and never leads. */
  seat: Seat | undefined;
  logger: Logger;
  onEntries: (entries: readonly Entry[]) => void;
  onDeliveries: (destinationKeys: readonly string[]) => void;
  /** @param isBack after a break */
  onMembers: (members: readonly Member[], isBack: boolean) => void;
  onOusted: (reason: string) => void;
}

/** The one session by which a node commits, follows the others and shows that it is alive. */
export class NodeSession {
  readonly follower: LogFollower;
  /** Why commits fail. */
  fault: string | undefined;
  readonly #options: SessionOptions;
  readonly #calls = new CallQueue();
  #mentions: Write[] = [];
  #members: readonly Member[] = [];
  #connection: Connection | undefined;
  #running: Promise<void> | undefined;
  #wake: (() => void) | undefined;
  #isSignalled = false;
  #isClosed = false;
  #beatAt = 0;
  #roundAt = performance.now();
  #calmAt = 0;
  #mayLeadAt = Infinity;

  constructor(options: SessionOptions) {
    this.#options = options;
    this.follower = new LogFollower(this.#calls, options.onEntries, !!options.seat);
  }

  get isBehind(): boolean {
    const now = performance.now();
    return !this.#connection || now - this.#roundAt > STALL_MS || now < this.#calmAt;
  }

  /** Throws a `StartupError`. */
  async open(now: number): Promise<void> {
    const { url, keyPrint, seat } = this.#options;
    try {
      await this.#connect(async (connection) => {
        await prepareSchema(connection, keyPrint);
        await seat?.take(connection, now);
        this.follower.seen = await headOfLog(connection);
      });
    } catch (error) {
      throw error instanceof StartupError ? error : new StartupError(describeFault(url, error));
    }
    this.#running = this.#run();
  }

  /** With no writes, it waits for the earlier calls and for all that the others have committed. */
  commit(writes: readonly Write[]): Promise<void> {
    if (this.#isClosed)
      return Promise.reject(new UnavailableError(this.fault ?? 'The store is closed'));
    if (!this.#connection) return Promise.reject(new UnavailableError(this.fault));
    let call: Call;
    try {
      // At once, so that the caller may change its objects, and a bad write fails no other call.
      call = new Call(writes);
    } catch (error) {
      return Promise.reject(new InputError(`Cannot be stored: ${messageOf(error)}`));
    }
    const objection = this.follower.objection(call);
    if (objection) return Promise.reject(objection);
    this.#calls.add(call);
    this.#wake?.();
    return call.promise;
  }

  mention(write: Write): void {
    if (this.#members.length > 1 && this.#connection) this.#mentions.push(write);
  }

  /** Resolves once it is settled whether this node leads for now. */
  async standForLeader(): Promise<void> {
    this.#mayLeadAt = 0;
    await this.commit([]);
    this.#beatAt = 0;
    await this.commit([]);
  }

  /** Finishes the calls that wait. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#wake?.();
    await this.#running;
    await this.#connection?.close();
  }

  async #connect(join: (connection: Connection) => Promise<void>): Promise<void> {
    const connection = await Connection.open(this.#options.url, () => {
      this.#isSignalled = true;
      this.#wake?.();
    });
    try {
      await connection.rows(`
        SET idle_session_timeout = ${SILENCE_MS};
        SET idle_in_transaction_session_timeout = ${SILENCE_MS};
        SET tcp_user_timeout = ${SILENCE_MS}`);
      await join(connection);
      await connection.rows(`${commitFunction(this.#options.seat?.id ?? 0)}; LISTEN ${CHANNEL}`);
    } catch (error) {
      connection.destroy();
      throw error;
    }
    this.#connection = connection;
  }

  async #run(): Promise<void> {
    while (!this.#isClosed || !this.#calls.isEmpty) {
      if (this.#calls.isEmpty && !this.#isSignalled) await this.#rest();
      try {
        if (this.#connection) await this.#round(this.#connection);
        else if (!this.#isClosed) await this.#reconnect();
      } catch (error) {
        this.#lose(error);
      }
    }
  }

  #rest(): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timeout);
        this.#wake = undefined;
        resolve();
      };
      const timeout = setTimeout(wake, this.#beatAt - performance.now());
      this.#wake = wake;
    });
  }

  async #round(connection: Connection): Promise<void> {
    await this.#calls.gather();
    // A timer may fire a little early.
    const isBeat = performance.now() >= this.#beatAt - 2;
    this.#isSignalled = false;
    if (isBeat) await this.#beat(connection, false);
    const calls = this.#calls.take();
    try {
      // After a refusal, such as for a full disk, only a commit can show that all is well again.
      const writes = calls.some(({ length }) => length > 0) || (isBeat && this.fault !== undefined);
      if (writes) await this.#write(connection, calls);
      else if (calls.length > 0 || !isBeat) await this.follower.catchUp(connection);
    } catch (error) {
      this.#calls.putBack(calls);
      throw error;
    }
    if (performance.now() - this.#roundAt > STALL_MS)
      this.#calmAt = performance.now() + AFTER_STALL_MS;
    this.#roundAt = performance.now();
    for (const call of calls) call.resolve();
  }

  /** Leaves in `calls` those that are stored. */
  async #write(connection: Connection, calls: Call[]): Promise<void> {
    const { follower } = this;
    const { seat, url, onDeliveries } = this.#options;
    const destinationKeys = [...new Set(calls.flatMap((call) => call.destinationKeys ?? []))];
    const isAlone = !!seat && this.#members.length === 1;
    const isLeaderNeeded = destinationKeys.length > 0 && !seat?.leads;
    const notifies = isAlone ? 'never' : isLeaderNeeded ? 'always' : 'if-urgent';
    let position: number | undefined;
    try {
      position = await appendToLog(connection, calls, {
        seen: follower.seen,
        destinationKeys,
        notifies,
      });
    } catch (error) {
      if (!isRefusal(error)) throw error;
      if (isAboutContent(error)) this.#calls.singleOut(calls.splice(0), error);
      else this.#setFault(describeFault(url, error));
      // Those that only wait for the others' commits are not refused.
      for (const call of calls.splice(0)) {
        if (call.length === 0) calls.push(call);
        else call.reject(new UnavailableError(this.fault));
      }
      return follower.catchUp(connection);
    }
    if (position === undefined) {
      this.#calls.putBack(calls.splice(0));
      return follower.catchUp(connection);
    }
    await follower.catchUp(connection, position);
    if (follower.seen + 1 !== position) throw new OustedError('entries of the log are missing');
    follower.seen = position;
    this.#setFault(undefined);
    onDeliveries(destinationKeys);
  }

  async #beat(connection: Connection, isBack: boolean): Promise<void> {
    const { seat, onMembers } = this.#options;
    this.#beatAt = performance.now() + BEAT_MS;
    if (seat) this.#members = await seat.look(connection, performance.now() >= this.#mayLeadAt);
    // Whoever takes over from a node has to know its last commits.
    await this.follower.catchUp(connection);
    onMembers(this.#members, isBack);
    if (this.#mentions.length > 0) this.commit(this.#mentions.splice(0)).catch(() => {});
  }

  /** A commit whose answer was lost may be in the log all the same. It is then applied as another's. */
  async #reconnect(): Promise<void> {
    this.#isSignalled = false;
    await this.#connect(async (connection) => {
      await this.#options.seat?.retake(connection);
      if ((await headOfLog(connection)) < this.follower.seen) {
        throw new OustedError('the database has gone back to an earlier state');
      }
      await this.follower.catchUp(connection);
    });
    if (this.#mayLeadAt !== Infinity) this.#mayLeadAt = performance.now() + LEADERS_START_MS;
    this.#setFault(undefined);
    await this.#beat(this.#connection!, true);
  }

  #lose(error: unknown): void {
    const wasConnected = !!this.#connection;
    this.#connection?.destroy();
    this.#connection = undefined;
    this.#isSignalled = false;
    this.#beatAt = performance.now() + (wasConnected ? 0 : BEAT_MS);
    if (error instanceof OustedError) {
      this.fault = `This node has to start anew: ${error.message}`;
      this.#isClosed = true;
      this.#options.onOusted(error.message);
    } else {
      this.#setFault(describeFault(this.#options.url, error));
    }
    this.#calls.rejectAll(new UnavailableError(this.fault));
  }

  #setFault(fault: string | undefined): void {
    const { logger } = this.#options;
    if (fault === undefined && this.fault !== undefined) logger.info({}, 'Storage works again');
    if (fault !== undefined && this.fault === undefined)
      logger.error({ fault }, 'Nothing can be stored');
    this.fault = fault;
  }
}
