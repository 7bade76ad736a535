import { isDeepStrictEqual } from 'node:util';
import type { Destination } from '../../../../db/records.js';
import type { Channel, Gathering } from '../../../../workers/delivery/channel.js';
import type { Batch, BatchResult } from '../../../../workers/delivery/job.js';
import { InFlight } from '../../../support/in-flight.js';
import type { AddressGuard } from '../../../../workers/outbound/address-guard.js';
import type { HistoryWrite } from '../../../context/history/recorder.js';
import type { Reaction } from '../../../context/transaction.js';
import { tenantDelivery } from '../../../fleet/destinations.js';
import type { FaceParts } from '../../common/face.js';
import type { SinkEvent } from '../event.js';
import type { SinkSettings } from '../parameters/configuration.js';
import type { SinkFolder } from './files.js';
import type { Writer } from './layout.js';
import { Sink, type SinkParts } from './sink.js';
import { SqlWriter } from './sql.js';

export interface SinksParts extends SinkParts, Pick<FaceParts, 'dispatcher' | 'secrets'> {
  guard: AddressGuard;
  folder: SinkFolder;
}

/** A write that is cut off may be made again after the next start. */
const STOP_GRACE_MS = 2000;

const keyOf = (name: string): string => `sink://${name}`;

const writerSettings = ({ kind, login, fileFormat }: SinkSettings): unknown[] => [
  kind,
  login,
  fileFormat,
];

/** The running sinks: it fills their lines in the outbox, and serves them. */
export class Sinks implements Channel {
  /** By the key of their destination. */
  readonly running = new Map<string, Sink>();
  readonly #parts: SinksParts;
  readonly #sends = new InFlight();
  #isClosed = false;

  constructor(parts: SinksParts) {
    this.#parts = parts;
  }

  /** Starts, changes and stops sinks until these run. What waits for a changed one is tried at once. */
  follow(wanted: readonly SinkSettings[]): void {
    const { dispatcher } = this.#parts;
    for (const [key, { settings, writer }] of this.running) {
      if (wanted.some(({ name }) => name === settings.name)) continue;
      writer.close();
      this.running.delete(key);
      dispatcher.tryNow(key);
    }
    for (const settings of wanted) {
      const key = keyOf(settings.name);
      const sink = this.running.get(key);
      if (isDeepStrictEqual(sink?.settings, settings)) continue;
      if (!sink) {
        this.running.set(key, new Sink(settings, this.#writerFor(settings), this.#parts));
      } else {
        if (!isDeepStrictEqual(writerSettings(sink.settings), writerSettings(settings))) {
          sink.writer.close();
          sink.writer = this.#writerFor(settings);
        }
        sink.settings = settings;
      }
      dispatcher.tryNow(key);
    }
  }

  /** For `Recorder.listen`. Names are worked out later, so a write pays only for its copy. */
  take({ key, attributes, samples }: HistoryWrite, reaction: Reaction): void {
    if (this.running.size === 0) return;
    const event: SinkEvent = {
      service: key.service,
      servicePath: key.servicePath,
      id: key.id,
      type: key.type,
      correlator: reaction.cause.correlator,
      attributes: attributes.map(({ name, type, value, metadata }, at) => {
        return { name, type, value, metadata, time: samples[at]!.time };
      }),
    };
    const message = { body: JSON.stringify(event), call: {} };
    for (const [url, { counts }] of this.running) {
      const destination = { key: url, method: 'POST', url };
      reaction.add(tenantDelivery(key.service, destination, message, reaction.time));
      counts.put++;
      reaction.onFailure(() => {
        counts.put--;
        counts.putFailed++;
      });
    }
  }

  gathering({ key }: Destination): Gathering {
    const { batchSize = 1, batchTimeoutMs = 0 } = this.running.get(key)?.settings ?? {};
    return { size: batchSize, timeoutMs: batchTimeoutMs };
  }

  async send({ destination, messages }: Batch): Promise<BatchResult> {
    // With no failure, it counts as no try.
    if (this.#isClosed) return { delivered: 0 };
    const sink = this.running.get(destination.key);
    if (sink) return this.#sends.track(sink.send(messages));
    return { delivered: 0, failure: { reason: 'The sink is not among those that run' } };
  }

  /** Writes go on filling the outbox, for the next start. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#sends.finish(STOP_GRACE_MS);
    for (const { writer } of this.running.values()) writer.close();
  }

  #writerFor({ kind, login, fileFormat }: SinkSettings): Writer {
    const parts = this.#parts;
    return kind === 'file' ? parts.folder.writer(fileFormat) : new SqlWriter(kind, login!, parts);
  }
}
