import type { Destination } from '../../db/records.js';
import type { Clock } from '../../server/support/clock.js';
import type { SecretBox } from '../../server/support/secret-box.js';
import type { Channel } from '../delivery/channel.js';
import type { Batch } from '../delivery/job.js';
import type { AddressGuard } from '../outbound/address-guard.js';
import type { HttpClient } from '../outbound/http-client.js';
import type { ChannelSettings } from './settings.js';

/** What a channel sends with, under one deny list. */
export interface Outlet {
  guard: AddressGuard;
  client: HttpClient;
  secrets: Pick<SecretBox, 'open'>;
  clock: Clock;
  /** Whether no further message is to be begun. */
  isClosing: () => boolean;
  /** Cuts off what is under way. */
  cutOff: AbortSignal;
}

/** By scheme. A channel's library is loaded with its first message. */
export const CHANNELS = new Map<string, (outlet: Outlet) => Promise<Channel>>([
  ['smtp', async (outlet) => (await import('./mail.js')).mailChannel(outlet)],
  ['sms', async (outlet) => (await import('./sms.js')).smsChannel(outlet)],
  ['twitter', async (outlet) => (await import('./twitter.js')).twitterChannel(outlet)],
]);

export function ownSettings<Own>({ sealedAuthorization }: Destination, outlet: Outlet): Own {
  return JSON.parse(outlet.secrets.open(sealedAuthorization!)) as Own;
}

/** A destination's own replace the server's as a whole, so it never gets their credentials. */
export function settingsFor({ destination, rules }: Batch, outlet: Outlet): ChannelSettings {
  if (destination.sealedAuthorization) return ownSettings(destination, outlet);
  return rules?.channels ?? {};
}
