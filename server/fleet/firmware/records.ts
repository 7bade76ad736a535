// What is stored of a campaign. These shapes only ever gain optional keys.
import type { Image } from './images.js';

export const CAMPAIGNS = 'campaigns';
/** The names of a campaign's devices, which are written once. */
export const MEMBERS = 'campaign-members';
/** By campaign and name, for each device that has begun. */
export const PROGRESS = 'campaign-progress';

export const DELIVERIES = ['push', 'coap', 'coaps', 'http', 'https'] as const;
export type Delivery = (typeof DELIVERIES)[number];

export interface CampaignPlan {
  name: string;
  targets: readonly string[];
  delivery: Delivery;
  /** With an optional port. */
  host?: string;
  concurrency: number;
  maxFailurePercent: number;
  minSample: number;
  timeoutSeconds: number;
  force: boolean;
}

export interface CampaignRecord extends CampaignPlan {
  id: string;
  /** A copy, since a campaign that has ended outlives its image. */
  image: Image;
  createdAt: number;
  /** That it is completed follows from its devices. */
  mode: 'RUNNING' | 'PAUSED' | 'HALTED' | 'CANCELLED';
  reason?: string;
  cancelledAt?: number;
  /** The outcomes from before the last halt, which the failure rate leaves out. */
  forgiven?: { succeeded: number; failed: number };
}

/** Each status of a device, and what it is counted as. */
export const COUNTED_AS = {
  PENDING: 'pending',
  DOWNLOADING: 'active',
  DOWNLOADED: 'active',
  UPDATING: 'active',
  SUCCEEDED: 'succeeded',
  FAILED: 'failed',
  SKIPPED: 'skipped',
  CANCELLED: 'cancelled',
} as const;

export type DeviceStatus = keyof typeof COUNTED_AS;

/** What a device says of its firmware. */
export interface Look {
  /** `/5/0/3` */
  state: number;
  /** `/5/0/5` */
  result: number;
  /** `/3/0/3`, which is optional. */
  version?: string;
}

export interface Progress extends Partial<Look> {
  status: DeviceStatus;
  reason?: string;
  startedAt?: number;
  finishedAt?: number;
  versionBefore?: string;
  /** The Update Result from before the present step. It says nothing about this update. */
  staleResult?: number;
  bytes?: number;
  /** The secret part of its Package URI. */
  token?: string;
  /** How often the download was begun, and how often it was lost. */
  attempts?: number;
  losses?: number;
  /** The registration under which the device accepted the package or its URI. */
  deliveredTo?: string;
  /** It has been seen to leave Idle since the download was begun. */
  hasBegun?: boolean;
  executes?: number;
  executedAt?: number;
  /** It has answered the Execute, or been seen Updating. */
  isExecuteTaken?: boolean;
}

export const isOpen = (status: DeviceStatus): boolean =>
  status === 'PENDING' || COUNTED_AS[status] === 'active';
