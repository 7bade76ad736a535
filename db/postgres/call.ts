// One call of `commit`, as the lists that `commit-function.ts` takes.
import { Deferred } from '../../server/support/deferred.js';
import type { Change, DeviceChange, OutboxChange } from '../changes.js';
import { EVENT_OF_KIND } from '../changes.js';
import type { SharedChange } from '../cluster.js';
import { checkedTime, packPath, TYPE_CODES } from '../encoding.js';
import {
  attributePairs,
  deliveryColumns,
  keyColumns,
  sampleColumns,
  storedObservation,
} from './columns.js';
import { GUARDED, guardOf } from './guards.js';
import { placeOf, storedKey, storedOrNull, storedText, storedValue } from './text.js';

interface Revival {
  kind: 'deliveries-revived';
  ids: readonly number[];
  time: number;
  destinationKeys: readonly string[];
}

export type Write =
  Change | OutboxChange | Revival | Exclude<SharedChange, { kind: 'deliveries-added' }>;

const json = JSON.stringify;
const ACCOUNTS = guardOf(GUARDED.accounts, '');

/** Each list is JSON text, with a comma in front of each item. */
export class Call extends Deferred {
  values = '';
  events = '';
  samples = '';
  /** What is written in order, while no other node commits. */
  steps = '';
  /** What the other nodes are told. */
  shared = '';
  receipts = '';
  valueCount = 0;
  hasPartial = false;
  /** The others are not to wait for their next look. */
  isUrgent = false;
  /** It shares no transaction, since the content of one that it was in has been refused. */
  goesAlone = false;
  readonly taken: number[] = [];
  readonly touched: number[] = [];
  destinationKeys: string[] | undefined;

  /** Throws for a change that cannot be stored. */
  constructor(writes: readonly Write[]) {
    super();
    for (const write of writes) this.#add(write);
  }

  get length(): number {
    const { values, events, samples, steps, shared, receipts } = this;
    return (
      values.length +
      events.length +
      samples.length +
      steps.length +
      shared.length +
      receipts.length
    );
  }

  meets(taken: ReadonlySet<number>): boolean {
    const isTaken = (guard: number): boolean => taken.has(guard);
    return this.taken.some(isTaken) || this.touched.some(isTaken);
  }

  #add(write: Write): void {
    if (write.kind === 'value') return this.#addValue(write);
    if (write.kind === 'receipt') {
      const { high, low, messageId } = write.receipt;
      this.receipts += `,${high},${low},${messageId},${checkedTime(write.time)}`;
    } else if (write.kind === 'samples') {
      for (const one of write.samples) this.samples += `,${json(sampleColumns(write.key, one))}`;
    } else if (write.kind === 'delivery') {
      this.#step(write.kind, ...deliveryColumns(write.delivery));
      (this.destinationKeys ??= []).push(write.delivery.destination.key);
    } else if (write.kind === 'deliveries-removed') {
      if (write.ids.length > 0) this.#step(write.kind, `{${write.ids.join()}}`);
    } else if (write.kind === 'deliveries-revived') {
      this.#step(write.kind, `{${write.ids.join()}}`, checkedTime(write.time));
      this.destinationKeys = (this.destinationKeys ?? []).concat(write.destinationKeys);
    } else if ('error' in write) {
      this.#step(
        'delivery-failed',
        write.id,
        storedText(write.error),
        write.kind !== 'delivery-failed',
      );
    } else {
      this.shared += `,${json(write)}`;
      if ('endpoint' in write) this.#addToDevice(write);
      else this.#addToTable(write);
    }
  }

  #addValue(change: DeviceChange & { kind: 'value' }): void {
    const { endpoint, path, type, value, time, arrivedAt, partial } = change;
    const start = `${json(storedKey(endpoint))},${packPath(path)},${checkedTime(time)}`;
    const rest =
      arrivedAt === undefined && !partial ? '' : `,${checkedTime(arrivedAt ?? time)},${!!partial}`;
    this.values += `,[${start},${TYPE_CODES[type]},${json(storedValue(value))}${rest}]`;
    this.valueCount++;
    if (partial) this.hasPartial = true;
    this.touched.push(guardOf(GUARDED.device, endpoint));
  }

  #addToDevice(
    change: Exclude<Extract<SharedChange, { endpoint: string }>, { kind: 'value' }>,
  ): void {
    const name = storedKey(change.endpoint);
    switch (change.kind) {
      case 'heard':
        return;
      case 'event':
        return this.#event(name, change.time, change.event, change.reason);
      case 'registered':
      case 'claimed': {
        const { registration: record, kind } = change;
        const observations = kind === 'claimed' ? change.observations.map(storedObservation) : [];
        this.#step('registered', name, checkedTime(record.updatedAt), json(record), observations);
        if (kind === 'registered') this.#event(name, record.registeredAt, EVENT_OF_KIND[kind]);
        break;
      }
      case 'updated':
        this.#step(
          change.kind,
          name,
          change.time,
          change.registration && json(change.registration),
        );
        this.#event(name, change.time, EVENT_OF_KIND.updated);
        break;
      case 'deregistered':
        this.#step(change.kind, name);
        this.#event(name, change.time, EVENT_OF_KIND.deregistered, change.reason);
        break;
      case 'observation-saved': {
        const observation = storedObservation(change.observation);
        this.#step('observation', name, observation.target, [observation]);
        break;
      }
      case 'observation-removed':
        this.#step('observation', name, storedText(change.target), []);
        break;
    }
    this.taken.push(guardOf(GUARDED.device, change.endpoint));
  }

  #addToTable(change: Exclude<Write & SharedChange, { endpoint: string }>): void {
    const { kind } = change;
    if (kind !== 'entity-saved' && kind !== 'entity-removed') this.isUrgent = true;
    switch (kind) {
      case 'request-saved': {
        const { id, endpoint, finishedAt } = change.request;
        this.taken.push(guardOf(GUARDED.request, id));
        // A node that has claimed the device may have sent it the request.
        if (finishedAt !== undefined) this.touched.push(guardOf(GUARDED.device, endpoint));
        return this.#step(kind, storedKey(id), finishedAt, json(change.request));
      }
      case 'document-saved':
      case 'document-removed': {
        const { collection, key } = change;
        this.taken.push(guardOf(GUARDED.document, `${collection}\n${key}`));
        const saved =
          kind === 'document-saved' ? [storedText(key), json(change.record) ?? 'null'] : [];
        return this.#step(kind, storedText(collection), placeOf(key), ...saved);
      }
      case 'entity-saved': {
        const { key, rank, time, saved, removed = [] } = change;
        const lists = [attributePairs(saved), removed.map(storedText)];
        return this.#step(kind, ...keyColumns(key), rank, checkedTime(time), ...lists);
      }
      case 'entity-removed':
        return this.#step(kind, ...keyColumns(change.key));
      case 'observer-added':
        return this.#step(kind, change.observer.id, json(change.observer));
      case 'observer-removed':
        return this.#step(kind, change.id);
      case 'account-saved':
        this.taken.push(ACCOUNTS);
        if (change.endsTokens) this.#step('tokens-ended', storedText(change.account.name));
        return this.#step(kind, storedKey(change.account.name), json(change.account));
      case 'account-removed':
        this.taken.push(ACCOUNTS);
        this.#step('tokens-ended', storedText(change.name));
        return this.#step(kind, storedText(change.name));
      case 'tokens-changed':
        this.touched.push(ACCOUNTS);
        for (const id of change.removedIds) this.#step('token-removed', storedText(id));
        for (const token of change.added) {
          this.#step('token-added', storedKey(token.id), storedKey(token.account), json(token));
        }
        return;
      case 'news':
        return;
    }
  }

  #event(name: string, time: number, event: string, reason?: string): void {
    this.events += `,${json([name, checkedTime(time), storedText(event), storedOrNull(reason)])}`;
  }

  #step(...columns: unknown[]): void {
    this.steps += `,${json(columns)}`;
  }
}
