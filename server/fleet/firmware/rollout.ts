import type { Registration } from '../../lwm2m/registration.js';
import type { Timer } from '../../support/clock.js';
import { InputError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { Campaign } from './campaign.js';
import { isOpen } from './records.js';
import { Turn } from './turn.js';
import { Update, type UpdateParts } from './update.js';

const ASK_AGAIN_AFTER_MS = 10 * 60_000;

export interface RolloutParts extends UpdateParts {
  logger: Logger;
  /** Called after each outcome, before the next device begins. */
  onOutcome: (campaign: Campaign) => void;
}

/** Gives the devices of all campaigns their turns, as they listen and as there is room. */
export class Rollout {
  readonly #parts: RolloutParts;
  /** Of each device that has no outcome yet. */
  readonly #campaignOf = new Map<string, Campaign>();
  readonly #turns = new Map<string, Turn>();
  readonly #running = new Set<Promise<void>>();
  /** Those that left their turn before they had begun. */
  readonly #unbegun = new Set<string>();
  #askAgain: Timer | undefined;
  #isListening = false;
  #isOpen = false;

  constructor(parts: RolloutParts) {
    this.#parts = parts;
  }

  campaignOf(endpoint: string): Campaign | undefined {
    return this.#campaignOf.get(endpoint);
  }

  /** Reserves the campaign's devices. Those that were under way can fetch their images at once. */
  enlist(campaign: Campaign): void {
    for (const endpoint of campaign.endpoints) {
      const { status, token } = campaign.progressOf(endpoint);
      if (!isOpen(status)) continue;
      this.#campaignOf.set(endpoint, campaign);
      if (status === 'PENDING') continue;
      const turn = this.#newTurn(campaign, endpoint);
      if (token !== undefined) this.#parts.downloads.admit(turn, token);
    }
    this.#listenIfNeeded();
  }

  start(campaigns: Iterable<Campaign>): void {
    this.#isOpen = true;
    for (const turn of this.#turns.values()) this.#run(turn);
    for (const campaign of campaigns) this.proceed(campaign);
  }

  /** To be called when a campaign is new, or has been resumed. */
  proceed(campaign: Campaign): void {
    for (const endpoint of campaign.endpoints) {
      if (this.#campaignOf.get(endpoint) !== campaign) continue;
      const turn = this.#turns.get(endpoint);
      if (turn?.progress.status === 'DOWNLOADED') turn.refresh();
      if (turn) turn.nudge();
      else campaign.line.add(endpoint);
    }
    this.#fill(campaign);
  }

  /** Lets go of the devices that have no outcome to wait for; with `all`, of the others too. */
  release(campaign: Campaign, all = false): void {
    campaign.line.clear();
    for (const endpoint of campaign.endpoints) {
      if (this.#campaignOf.get(endpoint) !== campaign) continue;
      const { status, attempts } = campaign.progressOf(endpoint);
      if (isOpen(status) && !all) continue;
      const turn = this.#turns.get(endpoint);
      this.#campaignOf.delete(endpoint);
      this.#turns.delete(endpoint);
      turn?.abort();
      // So that it stops fetching, and keeps no package that an Execute could install.
      const device = status === 'CANCELLED' && attempts && turn?.reach(this.#parts.stopping);
      if (device) this.#track(device.reset());
    }
    this.#listenIfNeeded();
  }

  /** Begins no further device. */
  drain(): void {
    this.#isOpen = false;
    this.#askAgain?.cancel();
  }

  async stop(): Promise<void> {
    this.drain();
    for (const turn of this.#turns.values()) turn.abort();
    await Promise.all(this.#running);
  }

  /** With no campaign under way, a device's message meets nothing of this. */
  #listenIfNeeded(): void {
    const isNeeded = this.#campaignOf.size > 0;
    if (isNeeded === this.#isListening) return;
    this.#isListening = isNeeded;
    const { registry } = this.#parts.lwm2m;
    for (const event of ['reachable', 'reachableElsewhere', 'closed'] as const) {
      if (isNeeded) registry.on(event, this.#heardOf);
      else registry.off(event, this.#heardOf);
    }
  }

  readonly #heardOf = ({ endpoint }: Pick<Registration, 'endpoint'>): void => {
    const campaign = this.#campaignOf.get(endpoint);
    if (!campaign) return;
    this.#turns.get(endpoint)?.nudge();
    if (campaign.progressOf(endpoint).status !== 'PENDING') return;
    campaign.line.add(endpoint);
    this.#fill(campaign);
  };

  #fill(campaign: Campaign): void {
    const { lwm2m, clock } = this.#parts;
    if (!this.#isOpen || campaign.status !== 'RUNNING' || !campaign.isStored) return;
    for (const endpoint of campaign.line) {
      if (campaign.underWay >= campaign.record.concurrency) return;
      if (this.#turns.has(endpoint)) continue;
      campaign.line.delete(endpoint);
      const isListening = lwm2m.registry.named(endpoint)?.isListening(clock.now());
      if (isListening) this.#run(this.#newTurn(campaign, endpoint));
    }
  }

  #newTurn(campaign: Campaign, endpoint: string): Turn {
    const turn = new Turn(this.#parts, campaign, endpoint);
    this.#turns.set(endpoint, turn);
    campaign.underWay++;
    return turn;
  }

  #run(turn: Turn): void {
    const update = new Update(this.#parts, turn).run().catch((err: unknown) => {
      if (err instanceof InputError) return turn.end('FAILED', err.message);
      this.#parts.logger.error({ err, endpoint: turn.endpoint }, 'A firmware update failed');
      return turn.end('FAILED', 'The server failed; its log has the cause');
    });
    this.#track(update.finally(() => this.#leave(turn)));
  }

  #leave(turn: Turn): void {
    const { campaign, endpoint } = turn;
    campaign.underWay--;
    turn.abort();
    if (this.#turns.get(endpoint) !== turn) return;
    this.#turns.delete(endpoint);
    if (!isOpen(turn.progress.status)) {
      this.#campaignOf.delete(endpoint);
      campaign.line.delete(endpoint);
      this.#listenIfNeeded();
      this.#parts.onOutcome(campaign);
    } else if (this.#isOpen) this.#askLater(endpoint);
    this.#fill(campaign);
  }

  /** A device that is not in queue mode never wakes, and its next Update may be days away. */
  #askLater(endpoint: string): void {
    this.#unbegun.add(endpoint);
    this.#askAgain ??= this.#parts.clock.setTimer(ASK_AGAIN_AFTER_MS, () => {
      this.#askAgain = undefined;
      for (const endpoint of this.#unbegun) this.#heardOf({ endpoint });
      this.#unbegun.clear();
    });
  }

  #track(work: Promise<unknown>): void {
    const running: Promise<void> = work
      .catch((err: unknown) => this.#parts.logger.error({ err }, 'A firmware update failed'))
      .then(() => void this.#running.delete(running));
    this.#running.add(running);
  }
}
