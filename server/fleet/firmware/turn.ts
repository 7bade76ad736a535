import type { Change } from '../../../db/changes.js';
import type { Store } from '../../../db/store.js';
import type { ObjectCatalog } from '../../lwm2m/objects/catalog.js';
import type { Failure } from '../../lwm2m/outcome.js';
import { type Clock, pause } from '../../support/clock.js';
import { UnavailableError, withFreshState } from '../../support/errors.js';
import type { DeviceAccess } from '../nodes/far-devices.js';
import { resourceValues, valueChanges } from '../resource-values.js';
import type { Campaign } from './campaign.js';
import { FirmwareObject } from './firmware-object.js';
import type { DeviceStatus, Look, Progress } from './records.js';

const STORE_AGAIN_AFTER_MS = 1000;
const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 60_000;

export interface TurnParts {
  lwm2m: DeviceAccess;
  store: Store;
  catalog: ObjectCatalog;
  clock: Clock;
  stopping: AbortSignal;
}

/** Commits, and waits for as long as the store is out of order. Gives whether it is stored. */
export async function commitPatiently(
  { store, clock }: Pick<TurnParts, 'store' | 'clock'>,
  changes: () => Change[],
  signal: AbortSignal,
): Promise<boolean> {
  while (!signal.aborted) {
    try {
      await withFreshState(() => store.commit(changes()));
      return true;
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      await pause(clock, STORE_AGAIN_AFTER_MS, signal);
    }
  }
  return false;
}

/** A device's place among those under way: its progress, its time-out, and its waits between looks. */
export class Turn {
  /** It was under way at the last stop. A download that this cut off is not the device's fault. */
  isResumed: boolean;
  readonly #parts: TurnParts;
  readonly #aborter = new AbortController();
  #nudged = new AbortController();
  #waitMs = FIRST_WAIT_MS;
  #progressAt: number;

  constructor(
    parts: TurnParts,
    readonly campaign: Campaign,
    readonly endpoint: string,
  ) {
    this.#parts = parts;
    this.#progressAt = parts.clock.now();
    this.isResumed = this.progress.status !== 'PENDING';
  }

  get signal(): AbortSignal {
    return this.#aborter.signal;
  }

  get progress(): Progress {
    return this.campaign.progressOf(this.endpoint);
  }

  /** Whether a device may begin, or get an Execute. */
  get mayAct(): boolean {
    return this.campaign.status === 'RUNNING';
  }

  get isAway(): boolean {
    return this.#parts.lwm2m.registry.named(this.endpoint) === undefined;
  }

  get isOverdue(): boolean {
    return this.#dueAt <= this.#parts.clock.now();
  }

  /** A sleeper is judged when it wakes, and a device that a pause holds back not at all. */
  get #dueAt(): number {
    const { lwm2m, clock } = this.#parts;
    const isAsleep = lwm2m.registry.named(this.endpoint)?.isAsleep(clock.now());
    if (isAsleep || this.#isHeld) return Infinity;
    return this.#progressAt + 1000 * this.campaign.record.timeoutSeconds;
  }

  get #isHeld(): boolean {
    return this.progress.status === 'DOWNLOADED' && !this.mayAct;
  }

  /** The device, if it listens. */
  reach(signal = this.signal): FirmwareObject | undefined {
    const { lwm2m, clock } = this.#parts;
    // What has happened up to now, the look that follows will see.
    if (this.#nudged.signal.aborted && !this.signal.aborted) this.#nudged = new AbortController();
    const registration = lwm2m.registry.named(this.endpoint);
    if (!registration?.isListening(clock.now())) return undefined;
    return new FirmwareObject(lwm2m, registration, signal);
  }

  /** What has changed is stored, and goes into the cache and the history too. */
  async look(device: FirmwareObject): Promise<Look | Failure> {
    const outcome = await device.look();
    if (!outcome.ok) return outcome;
    const { look, readings } = outcome;
    const { state, result, version } = this.progress;
    if (look.state === state && look.result === result && look.version === version) return look;
    const { catalog, clock } = this.#parts;
    const [model, time] = [catalog.modelFor(device.registration.links), clock.now()];
    const values = resourceValues(readings, { model, time, wholes: [] });
    await this.save(look, valueChanges(this.endpoint, values, time));
    return look;
  }

  /** In memory alone, until the next `save`. */
  note(news: Partial<Progress>): void {
    if (this.progress.status === 'CANCELLED') return;
    this.campaign.setProgress(this.endpoint, { ...this.progress, ...news });
  }

  /** Nothing is sent after a save that was given up, since the signal has then aborted. */
  async save(news: Partial<Progress>, beside: Change[] = [], signal = this.signal): Promise<void> {
    const { campaign, endpoint } = this;
    const before = this.progress;
    if (before.status === 'CANCELLED') return;
    const changes = [campaign.progressChange(endpoint, { ...before, ...news }), ...beside];
    if (!(await commitPatiently(this.#parts, () => changes, signal))) return;
    campaign.setProgress(endpoint, { ...before, bytes: this.progress.bytes, ...news });
  }

  /** Saves a step forward, from which the time-out runs anew. */
  async advance(news: Partial<Progress>): Promise<void> {
    await this.save(news);
    this.refresh();
  }

  /** Takes back a step that was stored and not sent, also where a cancel has ended the turn. */
  retract(earlier: Partial<Progress>): Promise<void> {
    return this.save(earlier, [], this.#parts.stopping);
  }

  end(status: DeviceStatus, reason?: string): Promise<void> {
    return this.save({ status, reason, finishedAt: this.#parts.clock.now(), token: undefined });
  }

  /** The transfer has reached this offset. */
  moved(bytes: number): void {
    if (bytes <= (this.progress.bytes ?? 0)) return;
    this.#progressAt = this.#parts.clock.now();
    this.note({ bytes });
  }

  /** Begins the time-out anew, and the waits at their shortest. */
  refresh(): void {
    this.#progressAt = this.#parts.clock.now();
    this.#waitMs = FIRST_WAIT_MS;
  }

  /** There may be news, so the next look is not to wait. */
  nudge(): void {
    this.#waitMs = FIRST_WAIT_MS;
    this.#nudged.abort();
  }

  abort(): void {
    this.#aborter.abort();
    this.#nudged.abort();
  }

  async wait(): Promise<void> {
    const { clock } = this.#parts;
    const waitMs = Math.min(this.#waitMs, this.#dueAt - clock.now());
    this.#waitMs = Math.min(2 * this.#waitMs, LONGEST_WAIT_MS);
    do await pause(clock, this.#isHeld ? LONGEST_WAIT_MS : waitMs, this.#nudged.signal);
    while (this.#isHeld && !this.#nudged.signal.aborted);
  }
}
