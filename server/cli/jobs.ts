import { channelSettingsOf } from '../../workers/channels/settings.js';
import { processDeliveries, withDeliveryRules } from '../../workers/delivery/index.js';
import { openJobQueue } from '../../workers/open-queue.js';
import { AddressGuard, serviceRule } from '../../workers/outbound/address-guard.js';
import type { JobQueue } from '../../workers/queue.js';
import { SecretBox } from '../support/secret-box.js';
import type { Context } from './context.js';
import { loadSecretKey } from './secret-key.js';

export interface Jobs {
  queue: JobQueue;
  secrets: SecretBox;
  guard: AddressGuard;
  /** Ends the deliveries under way, so that their jobs can report. */
  stopDeliveries(): Promise<void>;
}

/** Opens the job queue, and runs in this process the jobs that any process may run. */
export async function startJobs(context: Context, role: 'server' | 'worker'): Promise<Jobs> {
  const { settings, clock, logger } = context;
  const secrets = new SecretBox(loadSecretKey(settings, { create: role === 'server' }));
  const guard = new AddressGuard(settings.outboundDeny);
  const services = role === 'server' ? await guardedServices(settings.enforcerFile) : [];
  const channels = channelSettingsOf(settings);
  const queue = withDeliveryRules(
    await openJobQueue({ redisUrl: settings.redisUrl, secrets, role, clock, logger }),
    {
      deny: [...settings.outboundDeny, ...services],
      signingKeys: (settings.webhookSecrets ?? []).map((key) => key.toString('base64')),
      ...(Object.keys(channels).length > 0 && { channels }),
    },
  );
  const deliveries = processDeliveries(queue, { guard, secrets, clock });
  return { queue, secrets, guard, stopDeliveries: async () => deliveries.close() };
}

/** A callback to one of them would go round the proxy's decision. */
async function guardedServices(file: string | undefined): Promise<string[]> {
  if (file === undefined) return [];
  const { readSpecFile } = await import('../enforcer/proxy/spec-file.js');
  return readSpecFile(file, new Set())
    .filter(({ whitelisted }) => !whitelisted)
    .map(({ host, port }) => serviceRule(host, port));
}
