import { Journal, type JournalParts } from '../journal.js';
import type { Settled } from '../../scans.js';
import type { Transactions } from '../transactions.js';
import { type EntityChunk, EntityTables, type PendingEntityChange } from './entity-tables.js';
import { type PendingSample, type Removal, SampleTables } from './sample-tables.js';

/** The context's changes of one transaction, as `entries.ts` writes them. */
export type ContextEntries = [entities: Uint8Array, samples: Uint8Array];

/** More samples than this between two looks are a load, under which folds keep their usual pace. */
const CALM_SAMPLES = 10_000;

/** The writer thread's side of entities and samples. It is made at their first use. */
export class ContextJournals {
  readonly #transactions: Transactions;
  readonly #entityTables: EntityTables;
  readonly #sampleTables: SampleTables;
  readonly #entities: Journal<PendingEntityChange>;
  readonly #samples: Journal<PendingSample>;
  #samplesSinceLook = 0;

  constructor(parts: JournalParts) {
    this.#transactions = parts.transactions;
    const entities = (this.#entityTables = new EntityTables(parts.db));
    const samples = (this.#sampleTables = new SampleTables(parts.db));
    this.#entities = new Journal({ ...parts, table: 'entity_journal', ledger: entities });
    this.#samples = new Journal({ ...parts, table: 'sample_journal', ledger: samples });
  }

  /** As `Journal.append`. `forgetKeys` must follow a failure of the transaction. */
  append([entities, samples]: ContextEntries): () => void {
    const [sampleEntries, sampleCount] = this.#sampleTables.ids.assign(samples);
    const keepEntities = this.#entities.append(...this.#entityTables.ids.assign(entities));
    const keepSamples = this.#samples.append(sampleEntries, sampleCount);
    return () => {
      keepEntities();
      keepSamples();
      this.#samplesSinceLook += sampleCount;
    };
  }

  forgetKeys(): void {
    this.#entityTables.ids.forget();
    this.#sampleTables.ids.forget();
  }

  /** Goes on with the folds that were held, or have failed. */
  resumeFolds(): void {
    this.#holdFolds(false);
  }

  foldSoon(): void {
    this.#entities.foldSoon();
    this.#samples.foldSoon();
  }

  /** For the view. Says whether it was calm since the last call. */
  foldSamplesIfCalm(): boolean {
    const isCalm = this.#samplesSinceLook <= CALM_SAMPLES;
    this.#samplesSinceLook = 0;
    if (isCalm) this.#samples.foldSoon();
    return isCalm;
  }

  async settleAll(): Promise<void> {
    await this.#entities.settle(() => undefined);
    await this.#samples.settle(() => undefined);
  }

  async settleSeries(key: readonly string[]): Promise<Settled | undefined> {
    const subject = this.#sampleTables.ids.find(key);
    if (subject === undefined) return undefined;
    return { subject, serial: await this.#samples.settle(() => [subject]) };
  }

  /** Gives the ids of those that are known. */
  async settleManySeries(keys: readonly string[][]): Promise<Pick<Removal, 'subjects' | 'serial'>> {
    const subjects = keys.flatMap((key) => this.#sampleTables.ids.find(key) ?? []);
    return { subjects, serial: await this.#samples.settle(() => new Set(subjects)) };
  }

  removeSamples(removal: Removal): number {
    return this.#transactions.durable(() => this.#sampleTables.remove(removal));
  }

  /** It folds nothing, so that a start neither waits for a fold nor needs room for one. */
  entitiesFrom(firstId: number): EntityChunk {
    this.#entities.catchUp();
    const chunk = this.#entityTables.chunk(firstId, (id) => this.#entities.backlog.changesOf(id));
    this.#holdFolds(chunk.next !== undefined);
    return chunk;
  }

  stop(): void {
    this.#entities.stop();
    this.#samples.stop();
  }

  #holdFolds(isHeld: boolean): void {
    this.#entities.holdFold(isHeld);
    this.#samples.holdFold(isHeld);
  }
}
