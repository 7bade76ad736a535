import type { Change } from '../../../db/changes.js';
import { InOrder } from '../../support/in-order.js';
import {
  type CampaignRecord,
  COUNTED_AS,
  type DeviceStatus,
  isOpen,
  PROGRESS,
  type Progress,
} from './records.js';

export type CampaignStatus = CampaignRecord['mode'] | 'COMPLETED';
export type Counts = Record<(typeof COUNTED_AS)[DeviceStatus] | 'total', number>;

const NOT_BEGUN: Progress = { status: 'PENDING' };

/** A campaign in memory: its record, and how far each of its devices is. */
export class Campaign {
  /** The pending devices that were listening when last heard of, in the order of their turns. */
  readonly line = new Set<string>();
  underWay = 0;
  /** Until then it only reserves its devices and its image. */
  isStored = false;
  readonly #progress = new Map<string, Progress>();
  #record: CampaignRecord;
  #counts: Counts;
  #lastOutcomeAt = 0;
  readonly #order = new InOrder();

  /** @param endpoints in the order of their names */
  constructor(
    record: CampaignRecord,
    readonly endpoints: readonly string[],
  ) {
    this.#record = record;
    this.#counts = this.#count(endpoints);
  }

  get record(): CampaignRecord {
    return this.#record;
  }

  set record(record: CampaignRecord) {
    this.#record = record;
    this.#counts = this.#count(this.endpoints);
  }

  get status(): CampaignStatus {
    const { mode } = this.#record;
    return mode === 'CANCELLED' || this.hasOpenDevices ? mode : 'COMPLETED';
  }

  get hasOpenDevices(): boolean {
    return this.#counts.pending + this.#counts.active > 0;
  }

  get hasEnded(): boolean {
    return this.status === 'COMPLETED' || this.status === 'CANCELLED';
  }

  get finishedAt(): number | undefined {
    return this.hasEnded ? (this.#record.cancelledAt ?? this.#lastOutcomeAt) : undefined;
  }

  /** Runs a change of the record after those before it. */
  inOrder<Result>(change: () => Promise<Result>): Promise<Result> {
    return this.#order.run(change);
  }

  /** A cancel is stored once, and not for each device. */
  progressOf(endpoint: string): Progress {
    const progress = this.#progress.get(endpoint) ?? NOT_BEGUN;
    const { cancelledAt } = this.#record;
    if (cancelledAt === undefined || !isOpen(progress.status) || progress.status === 'UPDATING')
      return progress;
    return { ...progress, status: 'CANCELLED', finishedAt: cancelledAt };
  }

  setProgress(endpoint: string, progress: Progress): void {
    this.#counts[COUNTED_AS[this.progressOf(endpoint).status]]--;
    this.#progress.set(endpoint, progress);
    this.#counts[COUNTED_AS[this.progressOf(endpoint).status]]++;
    this.#lastOutcomeAt = Math.max(this.#lastOutcomeAt, progress.finishedAt ?? 0);
  }

  progressChange(endpoint: string, record: Progress): Change {
    return { kind: 'document-saved', collection: PROGRESS, key: this.#keyOf(endpoint), record };
  }

  progressRemovals(): Change[] {
    return [...this.#progress.keys()].map((endpoint) => ({
      kind: 'document-removed',
      collection: PROGRESS,
      key: this.#keyOf(endpoint),
    }));
  }

  /** @param endpoints all of its devices, or some of them */
  countsOf(endpoints: readonly string[]): Counts {
    const isAll = endpoints.length === this.endpoints.length;
    return isAll ? { ...this.#counts } : this.#count(endpoints);
  }

  /** The reason, where the failures call for a halt. */
  haltReason(): string | undefined {
    const { maxFailurePercent, minSample, forgiven } = this.#record;
    if (this.status !== 'RUNNING' && this.status !== 'PAUSED') return undefined;
    const failed = this.#counts.failed - (forgiven?.failed ?? 0);
    const ended = failed + this.#counts.succeeded - (forgiven?.succeeded ?? 0);
    if (100 * failed <= maxFailurePercent * Math.max(ended, minSample)) return undefined;
    return `${failed} of ${ended} updates have failed, which is more than ${maxFailurePercent} %`;
  }

  #keyOf(endpoint: string): string {
    return `${this.#record.id} ${endpoint}`;
  }

  #count(endpoints: readonly string[]): Counts {
    const outcomes = { succeeded: 0, failed: 0, skipped: 0, cancelled: 0 };
    const counts = { total: endpoints.length, pending: 0, active: 0, ...outcomes };
    for (const endpoint of endpoints) counts[COUNTED_AS[this.progressOf(endpoint).status]]++;
    return counts;
  }
}
