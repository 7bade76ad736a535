import type { Campaign } from '../../fleet/firmware/campaign.js';
import type { Campaigns } from '../../fleet/firmware/campaigns.js';
import { isOpen } from '../../fleet/firmware/records.js';
import { resultText } from '../../fleet/firmware/verdict.js';
import { isoMilliseconds } from '../../support/dates.js';
import { shownImage } from './images.js';

const dateOf = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : isoMilliseconds(time);

/** @param visible those of its devices that the caller may read */
export function shownCampaign(campaign: Campaign, visible: readonly string[]): object {
  const { record } = campaign;
  const seesAll = visible.length === campaign.endpoints.length;
  return {
    id: record.id,
    name: record.name,
    status: campaign.status,
    reason: seesAll && campaign.status === 'HALTED' ? record.reason : undefined,
    image: shownImage(record.image),
    targets: seesAll ? record.targets : undefined,
    delivery: record.delivery,
    host: record.host,
    concurrency: record.concurrency,
    maxFailurePercent: record.maxFailurePercent,
    minSample: record.minSample,
    timeoutSeconds: record.timeoutSeconds,
    force: record.force,
    created: dateOf(record.createdAt),
    finished: dateOf(campaign.finishedAt),
    counts: campaign.countsOf(visible),
  };
}

export function shownDevice(campaigns: Campaigns, campaign: Campaign, endpoint: string): object {
  const progress = campaign.progressOf(endpoint);
  const { status, bytes = 0, attempts = 0, state, result, reason } = progress;
  return {
    endpoint,
    status,
    waiting: isOpen(status) ? campaigns.waitingOf(endpoint) : undefined,
    bytes,
    attempts,
    state,
    result,
    resultText: result === undefined ? undefined : resultText(result),
    reason,
    versionBefore: progress.versionBefore,
    version: progress.version,
    started: dateOf(progress.startedAt),
    finished: dateOf(progress.finishedAt),
  };
}
