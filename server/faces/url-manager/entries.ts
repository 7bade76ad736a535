import type { Timer } from '../../support/clock.js';
import { NotFoundError } from '../../support/errors.js';
import { InOrder } from '../../support/in-order.js';
import type { FaceParts } from '../common/face.js';
import { type GivenEntry, readNewEntry, readNewTarget } from './fields.js';
import { type Days, Visits } from './visits.js';

const COLLECTION = 'url-entries';

/** How long visits gather for one commit. */
const SAVE_DELAY_MS = 1000;

/** As it is on disk: only add optional keys. */
export interface Entry {
  readonly mac: string;
  readonly url: string;
}

type Parts = Pick<FaceParts, 'store' | 'clock' | 'logger'>;

export const noSuchDevice = (): Error => new NotFoundError('Device Not Found');

/** Where each MAC leads, and how often it was visited. */
export class Entries {
  readonly #parts: Parts;
  readonly #byMac = new Map<string, Entry>();
  readonly #visits: Visits;
  #inOrder: Entry[] | undefined;
  readonly #order = new InOrder();
  #saveTimer: Timer | undefined;
  #isStopped = false;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#visits = new Visits(parts.store);
  }

  async restore(): Promise<void> {
    for await (const chunk of this.#parts.store.documents.all<Entry>(COLLECTION)) {
      for (const { key, record } of chunk) this.#byMac.set(key, record);
    }
  }

  /** By MAC. */
  list(): readonly Entry[] {
    return (this.#inOrder ??= [...this.#byMac.values()].sort((a, b) => (a.mac < b.mac ? -1 : 1)));
  }

  /** Throws a `NotFoundError`. */
  get(mac: string): Entry {
    const entry = this.#byMac.get(mac);
    if (!entry) throw noSuchDevice();
    return entry;
  }

  add(given: GivenEntry): Promise<Entry> {
    return this.#inTurn(() => this.#save(readNewEntry(given, (mac) => this.#byMac.has(mac))));
  }

  change(mac: string, given: GivenEntry): Promise<Entry> {
    return this.#inTurn(() => this.#save({ ...this.get(mac), url: readNewTarget(given, mac) }));
  }

  remove(mac: string): Promise<void> {
    return this.#inTurn(async () => {
      this.get(mac);
      await this.#parts.store.commit([
        ...(await this.#visits.removals(mac)),
        { kind: 'document-removed', collection: COLLECTION, key: mac },
      ]);
      this.#byMac.delete(mac);
      this.#inOrder = undefined;
      this.#visits.forget(mac);
    });
  }

  /** Waits for nothing. */
  countVisit({ mac }: Entry): void {
    this.#visits.count(mac, this.#parts.clock.now());
    this.#saveSoon();
  }

  days(mac: string): Promise<Days> {
    return this.#inTurn(() => this.#visits.days(this.get(mac).mac));
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#saveTimer?.cancel();
    await this.#saveVisits();
  }

  async #save(entry: Entry): Promise<Entry> {
    await this.#parts.store.commit([
      { kind: 'document-saved', collection: COLLECTION, key: entry.mac, record: entry },
    ]);
    this.#byMac.set(entry.mac, entry);
    this.#inOrder = undefined;
    return entry;
  }

  #saveSoon(): void {
    if (this.#isStopped) return;
    this.#saveTimer ??= this.#parts.clock.setTimer(SAVE_DELAY_MS, () => void this.#saveVisits());
  }

  #saveVisits(): Promise<void> {
    return this.#inTurn(async () => {
      this.#saveTimer = undefined;
      try {
        await this.#visits.save();
      } catch (error) {
        this.#parts.logger.warn({ err: error }, 'The counts of visits could not be stored');
        this.#saveSoon();
      }
    });
  }

  /** One at a time, so that no counter is read half saved, or saved after its entry has gone. */
  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#order.run(work);
  }
}
