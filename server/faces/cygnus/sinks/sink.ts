import type { BatchResult, Failure, Message } from '../../../../workers/delivery/job.js';
import { ADDRESS_DENIED } from '../../../../workers/outbound/address-guard.js';
import type { Clock } from '../../../support/clock.js';
import { messageOf } from '../../../support/errors.js';
import type { SinkEvent } from '../event.js';
import type { Log } from '../logs/log.js';
import type { Metrics } from '../metrics.js';
import type { Grouper } from '../naming/grouping.js';
import type { Renamer } from '../naming/mappings.js';
import { safeName, tableName } from '../naming/names.js';
import type { SinkSettings } from '../parameters/configuration.js';
import { attributeRows, columnRow, RowRefusal, type TableRows, type Writer } from './layout.js';

export interface SinkParts {
  grouping: { view: Grouper };
  mappings: { view: Renamer };
  metrics: Metrics;
  log: Log;
  clock: Clock;
}

interface Placed extends TableRows {
  /** As it came. */
  event: SinkEvent;
}

export const noCounts = (): Record<'put' | 'putFailed' | 'taken' | 'persisted', number> => ({
  put: 0,
  putFailed: 0,
  taken: 0,
  persisted: 0,
});

/** One running sink. Its settings and its writer are replaced as parameters change. */
export class Sink {
  settings: SinkSettings;
  writer: Writer;
  counts = noCounts();
  readonly startedAt: number;
  readonly #parts: SinkParts;

  constructor(settings: SinkSettings, writer: Writer, parts: SinkParts) {
    this.settings = settings;
    this.writer = writer;
    this.#parts = parts;
    this.startedAt = parts.clock.now();
  }

  async send(messages: readonly Message[]): Promise<BatchResult> {
    const { metrics, log } = this.#parts;
    const { name } = this.settings;
    const placed = messages.map(({ body }) => this.#place(JSON.parse(body) as SinkEvent));
    const result = await writeAll(this.writer, placed);
    const { delivered, failure } = result;
    // Those behind a refused one were not tried.
    const tried = failure?.isFinal ? delivered + 1 : placed.length;
    this.counts.taken += tried;
    this.counts.persisted += delivered;
    metrics.noteAttempt(
      placed.slice(0, tried).map(({ event }, at) => ({
        place: event,
        bytes: Buffer.byteLength(messages[at]!.body),
        isError: at >= delivered,
      })),
    );
    if (delivered > 0) {
      log.write('sinks', 'INFO', `${name} wrote a batch of ${delivered}`, placed[0]!.event);
    }
    if (failure) {
      log.write(
        'sinks',
        'ERROR',
        `${name} could not write: ${failure.reason}`,
        placed[delivered]!.event,
      );
    }
    return result;
  }

  #place(event: SinkEvent): Placed {
    const { grouping, mappings, log } = this.#parts;
    const { name, usesMappings, usesGrouping, dataModel, hasColumns } = this.settings;
    const renamed = usesMappings ? mappings.view(event) : event;
    const service = safeName(renamed.service);
    const table = tableName(renamed, dataModel, usesGrouping ? grouping.view(renamed) : undefined);
    log.write('interceptors', 'DEBUG', `${name} puts ${event.id} in ${service}.${table}`, event);
    return {
      event,
      service,
      table,
      rows: hasColumns ? [columnRow(renamed)] : attributeRows(renamed),
    };
  }
}

const MAX_REASON_LENGTH = 300;

/** Halves a batch that is objected to, until the event at fault is found. All before it are written. */
async function writeAll(writer: Writer, events: readonly Placed[]): Promise<BatchResult> {
  try {
    await writer.write(byTable(events));
    return { delivered: events.length };
  } catch (error) {
    const failure = failureOf(error);
    if (!failure.isFinal || events.length === 1) return { delivered: 0, failure };
  }
  const half = Math.ceil(events.length / 2);
  const first = await writeAll(writer, events.slice(0, half));
  if (first.failure) return first;
  const second = await writeAll(writer, events.slice(half));
  return { ...second, delivered: half + second.delivered };
}

function byTable(events: readonly Placed[]): TableRows[] {
  const tables = new Map<string, TableRows>();
  for (const { service, table, rows } of events) {
    const key = `${service}.${table}`;
    if (!tables.has(key)) tables.set(key, { service, table, rows: [] });
    tables.get(key)!.rows.push(...rows);
  }
  return [...tables.values()];
}

function failureOf(error: unknown): Failure {
  const { code, syscall } = error as NodeJS.ErrnoException;
  // The system's message holds a path or an address, and tenants see the reason.
  const message = syscall ? '' : messageOf(error).slice(0, MAX_REASON_LENGTH);
  const reason = message || `The write failed (${code ?? 'no cause given'})`;
  if (error instanceof RowRefusal) return { reason, isFinal: true };
  return code === ADDRESS_DENIED ? { reason, denied: true } : { reason };
}
