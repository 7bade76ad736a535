import type { Change } from '../../../db/changes.js';
import type { SharedChange } from '../../../db/cluster.js';
import type { Store } from '../../../db/store.js';
import type { DeviceRequest } from '../requests/request.js';

/** How many of each have been stored. */
export class Tally {
  registers = 0;
  updates = 0;
  leaves = 0;
  values = 0;
  deliveries = 0;
  requestsDone = 0;
  requestsFailed = 0;
  requestsCancelled = 0;

  count(change: Change): void {
    if (change.kind === 'value') this.values++;
    else if (change.kind === 'updated') this.updates++;
    else if (change.kind === 'registered') this.registers++;
    else if (change.kind === 'delivery') this.deliveries++;
    else if (change.kind === 'deregistered') this.leaves++;
    else if (change.kind === 'request-saved') {
      const { status } = (change.request as DeviceRequest).details;
      if (status === 'DONE') this.requestsDone++;
      else if (status === 'ERROR') this.requestsFailed++;
      else if (status === 'CANCELLED') this.requestsCancelled++;
    }
  }

  add(other: Tally): void {
    this.registers += other.registers;
    this.updates += other.updates;
    this.leaves += other.leaves;
    this.values += other.values;
    this.deliveries += other.deliveries;
    this.requestsDone += other.requestsDone;
    this.requestsFailed += other.requestsFailed;
    this.requestsCancelled += other.requestsCancelled;
  }
}

/** The calls that share one promise of the store. */
class Transaction extends Tally {
  /** Kept only while someone listens. */
  changes: Change[] | undefined;

  constructor(readonly stored?: Promise<void>) {
    super();
  }
}

/** Stands in front of a store, and tells what it has committed. It allocates once a transaction. */
export class CommitWatch {
  /** Only what is committed through this one is seen. */
  readonly store: Store;
  /** Since the start. */
  readonly totals = new Tally();
  /** The values that other nodes have stored since the start. */
  othersValues = 0;
  /** Gets the changes of each transaction that has succeeded, on any node. It must not throw. */
  listener: ((changes: readonly (Change | SharedChange)[]) => void) | undefined;
  #latest = new Transaction();

  constructor(store: Store) {
    this.store = { ...store, commit: (changes) => this.#note(changes, store.commit(changes)) };
    store.cluster?.on('changes', (changes, valueCount) => {
      this.othersValues += valueCount;
      this.listener?.(changes);
    });
  }

  #note(changes: readonly Change[], stored: Promise<void>): Promise<void> {
    const transaction = this.#latest.stored === stored ? this.#latest : this.#follow(stored);
    for (let at = 0; at < changes.length; at++) transaction.count(changes[at]!);
    if (this.listener) for (const change of changes) (transaction.changes ??= []).push(change);
    return stored;
  }

  #follow(stored: Promise<void>): Transaction {
    const transaction = (this.#latest = new Transaction(stored));
    const announce = (): void => {
      this.totals.add(transaction);
      if (transaction.changes) this.listener?.(transaction.changes);
    };
    // A failure is for the caller of the commit to handle.
    stored.then(announce, () => {});
    return transaction;
  }
}
