import type { Change } from '../../../db/changes.js';
import { ConflictError, InputError } from '../../support/errors.js';
import { isGlob, matchesGlob } from '../../support/glob.js';
import { randomName } from '../../support/random.js';
import { Campaign } from './campaign.js';
import { FIRMWARE_OBJECT } from './firmware-object.js';
import { ID_LENGTH, type Image, type Images, newestFirst } from './images.js';
import {
  CAMPAIGNS,
  type CampaignPlan,
  type CampaignRecord,
  MEMBERS,
  PROGRESS,
  type Progress,
} from './records.js';
import { Rollout, type RolloutParts } from './rollout.js';
import { commitPatiently } from './turn.js';

export interface CampaignsParts extends Omit<RolloutParts, 'onOutcome'> {
  images: Images;
}

export interface NewCampaign extends CampaignPlan {
  image: Image;
  paused: boolean;
}

const saved = (record: CampaignRecord): Change => ({
  kind: 'document-saved',
  collection: CAMPAIGNS,
  key: record.id,
  record,
});

/** The campaigns, and what users do with them. Each change is stored before it is answered. */
export class Campaigns {
  readonly rollout: Rollout;
  readonly #parts: CampaignsParts;
  readonly #byId = new Map<string, Campaign>();

  constructor(parts: CampaignsParts) {
    this.#parts = parts;
    this.rollout = new Rollout({ ...parts, onOutcome: (campaign) => this.#haltIfDue(campaign) });
  }

  async restore(): Promise<void> {
    const { documents } = this.#parts.store;
    const records: CampaignRecord[] = [];
    for await (const chunk of documents.all<CampaignRecord>(CAMPAIGNS)) {
      records.push(...chunk.map(({ record }) => record));
    }
    for (const record of records) {
      const campaign = new Campaign(record, (await documents.find<string[]>(MEMBERS, record.id))!);
      campaign.isStored = true;
      this.#byId.set(record.id, campaign);
    }
    for await (const chunk of documents.all<Progress>(PROGRESS)) {
      for (const { key, record } of chunk) {
        this.#byId.get(key.slice(0, ID_LENGTH))?.setProgress(key.slice(ID_LENGTH + 1), record);
      }
    }
    for (const campaign of this.#byId.values()) {
      this.rollout.enlist(campaign);
      // A crash may have come between a failure and its halt.
      this.#haltIfDue(campaign);
    }
  }

  list(): Campaign[] {
    const stored = [...this.#byId.values()].filter(({ isStored }) => isStored);
    return stored.reverse().sort((a, b) => newestFirst(a.record, b.record));
  }

  find(id: string): Campaign | undefined {
    return this.#byId.get(id);
  }

  using({ id }: Image): Campaign | undefined {
    return [...this.#byId.values()].find((one) => one.record.image.id === id && !one.hasEnded);
  }

  /** A plain name stands for itself, and a pattern for the registered clients that can be updated. */
  devicesOf(target: string): string[] {
    if (!isGlob(target)) return [target];
    return this.#parts.lwm2m.registry
      .all()
      .filter(({ endpoint, links }) => links.has(FIRMWARE_OBJECT) && matchesGlob(target, endpoint))
      .map(({ endpoint }) => endpoint);
  }

  waitingOf(endpoint: string): 'asleep' | 'absent' | undefined {
    const registration = this.#parts.lwm2m.registry.named(endpoint);
    if (!registration) return 'absent';
    return registration.isAsleep(this.#parts.clock.now()) ? 'asleep' : undefined;
  }

  async create({ paused, ...plan }: NewCampaign, devices: Iterable<string>): Promise<Campaign> {
    const { store, images, downloads, clock } = this.#parts;
    if (plan.delivery !== 'push') downloads.originOf(plan);
    else if (plan.host !== undefined) throw new InputError('"host" has no effect on a push');
    await images.verify(plan.image);
    // It may have been removed meanwhile.
    images.get(plan.image.id);
    const endpoints = [...devices].sort();
    for (const endpoint of endpoints) {
      const other = this.rollout.campaignOf(endpoint)?.record.id;
      if (other) throw new ConflictError(`Campaign ${other} has not finished with "${endpoint}"`);
    }
    const id = randomName(ID_LENGTH);
    const mode = paused ? 'PAUSED' : 'RUNNING';
    const campaign = new Campaign({ ...plan, id, createdAt: clock.now(), mode }, endpoints);
    this.#byId.set(id, campaign);
    this.rollout.enlist(campaign);
    try {
      const members = { collection: MEMBERS, key: id, record: endpoints };
      await store.commit([saved(campaign.record), { kind: 'document-saved', ...members }]);
    } catch (error) {
      this.#forget(campaign);
      throw error;
    }
    campaign.isStored = true;
    this.rollout.proceed(campaign);
    return campaign;
  }

  pause(campaign: Campaign): Promise<void> {
    return this.#change(campaign, ({ mode }) => (mode === 'RUNNING' ? { mode: 'PAUSED' } : {}));
  }

  async resume(campaign: Campaign): Promise<void> {
    await this.#change(campaign, ({ mode, forgiven }) => {
      const { succeeded, failed } = campaign.countsOf(campaign.endpoints);
      if (mode === 'HALTED') forgiven = { succeeded, failed };
      return { mode: 'RUNNING', reason: undefined, forgiven };
    });
    this.rollout.proceed(campaign);
  }

  async cancel(campaign: Campaign): Promise<void> {
    const cancelledAt = this.#parts.clock.now();
    await this.#change(campaign, () => ({ mode: 'CANCELLED', reason: undefined, cancelledAt }));
    this.rollout.release(campaign);
  }

  async remove(campaign: Campaign): Promise<void> {
    if (!campaign.hasEnded) throw new ConflictError('The campaign has not ended: cancel it first');
    const key = campaign.record.id;
    await this.#parts.store.commit([
      { kind: 'document-removed', collection: CAMPAIGNS, key },
      { kind: 'document-removed', collection: MEMBERS, key },
      ...campaign.progressRemovals(),
    ]);
    this.#forget(campaign);
  }

  #forget(campaign: Campaign): void {
    this.rollout.release(campaign, true);
    this.#byId.delete(campaign.record.id);
  }

  #change(
    campaign: Campaign,
    change: (record: CampaignRecord) => Partial<CampaignRecord>,
  ): Promise<void> {
    return campaign.inOrder(async () => {
      if (campaign.hasEnded) {
        throw new ConflictError(`The campaign is ${campaign.status.toLowerCase()} already`);
      }
      const record = { ...campaign.record, ...change(campaign.record) };
      await this.#parts.store.commit([saved(record)]);
      campaign.record = record;
      this.#haltIfDue(campaign);
    });
  }

  /** It takes effect at once, and is stored as soon as it can be. */
  #haltIfDue(campaign: Campaign): void {
    const { logger, stopping } = this.#parts;
    const reason = campaign.haltReason();
    if (reason === undefined) return;
    campaign.record = { ...campaign.record, mode: 'HALTED', reason };
    logger.warn({ campaign: campaign.record.id }, `A campaign has halted: ${reason}`);
    campaign
      .inOrder(() => commitPatiently(this.#parts, () => [saved(campaign.record)], stopping))
      .catch((err: unknown) => logger.error({ err }, 'A halt was not stored'));
  }
}
