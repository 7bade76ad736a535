// PostgreSQL itself says who is a member: a node holds the lock of its id on the session that
// carries its commits. The session ends when the node dies or falls silent, and then it can write no more.
import { randomUUID } from 'node:crypto';
import { StartupError } from '../../server/support/errors.js';
import type { Member } from '../cluster.js';
import { type Connection, LOCKS } from './connection.js';
import { storedText } from './text.js';

/** Thrown where a node cannot go on from what it holds in memory. */
export class OustedError extends Error {}

export interface NodeIdentity {
  /** A node that starts again under it gets its devices back. */
  name: string;
  version: string;
  hasRedis: boolean;
}

interface NodeRow extends Member {
  life: string;
  hasRedis: boolean;
  isAlive: boolean;
}

const NODES = `
  SELECT id, name, version, started_at AS "startedAt", leads, life, has_redis AS "hasRedis",
    id = ANY (ARRAY(
      SELECT objid::integer FROM pg_locks
      WHERE locktype = 'advisory' AND classid = ${LOCKS.node} AND granted
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    )) AS "isAlive"
  FROM nodes ORDER BY id`;

export const readNodes = (connection: Connection): Promise<NodeRow[]> =>
  connection.rows({ name: 'nodes', text: NODES });

/** A node's place among the others. */
export class Seat {
  id = 0;
  /** Once it leads, it does until it stops or is ousted. */
  leads = false;
  readonly #identity: NodeIdentity;
  readonly #life = randomUUID();

  constructor(identity: NodeIdentity) {
    this.#identity = identity;
  }

  /** The free id of its name; else another free one, with that node's devices; else a new one. */
  take(connection: Connection, now: number): Promise<void> {
    const { name, version, hasRedis } = this.#identity;
    return connection.exclusively(async () => {
      const all = await readNodes(connection);
      this.#requireRedis(all.filter(({ isAlive }) => isAlive));
      const free = all.filter(({ isAlive }) => !isAlive);
      const known = free.find((one) => one.name === name) ?? free[0];
      this.id = known?.id ?? (all.at(-1)?.id ?? 0) + 1;
      await connection.rows('DELETE FROM nodes WHERE id = $1', [this.id]);
      const row = [this.id, storedText(name), this.#life, version, hasRedis, now];
      await connection.rows('INSERT INTO nodes VALUES ($1, $2, $3, $4, $5, false, $6)', row);
      await this.#lock(connection);
    });
  }

  /** After a break. Throws an `OustedError` where another has taken its id or its lead. */
  retake(connection: Connection): Promise<void> {
    return connection.exclusively(async () => {
      const all = await readNodes(connection);
      const own = all.find(({ life }) => life === this.#life);
      if (!own) throw new OustedError('another node has taken its id');
      if (this.leads && !own.leads) throw new OustedError('another node has taken the lead');
      // Until then, a commit of the old session could still be under way.
      if (own.isAlive) throw new Error('its last session has not ended yet');
      if (all.some((one) => one.isAlive && !(one.hasRedis && own.hasRedis))) {
        throw new OustedError('another node has started, and one of the two has no Redis');
      }
      await this.#lock(connection);
    });
  }

  /** Gives those that are alive. */
  async look(connection: Connection, mayLead: boolean): Promise<Member[]> {
    const read = async (): Promise<Member[]> =>
      (await readNodes(connection))
        .filter(({ isAlive }) => isAlive)
        .map(({ id, name, version, startedAt, leads }) => ({
          id,
          name,
          version,
          startedAt,
          leads,
        }));
    const isLed = (members: Member[]): boolean => members.some(({ leads }) => leads);
    let members = await read();
    if (mayLead && !isLed(members)) {
      members = await connection.exclusively(async () => {
        if (!isLed(await read()))
          await connection.rows('UPDATE nodes SET leads = (id = $1)', [this.id]);
        return read();
      });
    }
    this.leads = members.some(({ id, leads }) => leads && id === this.id);
    return members;
  }

  async #lock(connection: Connection): Promise<void> {
    await connection.rows(`SELECT pg_advisory_lock(${LOCKS.node}, $1)`, [this.id]);
  }

  #requireRedis(others: readonly NodeRow[]): void {
    const lacking = this.#identity.hasRedis ? others.find(({ hasRedis }) => !hasRedis) : others[0];
    if (!lacking) return;
    const where = this.#identity.hasRedis ? 'on that one too' : 'on each, to the same Redis';
    throw new StartupError(
      `The node ${lacking.name} uses this database, and several nodes need Redis: set SCAMPI_REDIS_URL ${where}`,
    );
  }
}
