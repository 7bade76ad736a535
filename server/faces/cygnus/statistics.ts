import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { isoMilliseconds } from '../../support/dates.js';
import type { FaceParts } from '../common/face.js';
import type { SourceCounts } from './intake.js';
import type { Metrics } from './metrics.js';
import { managementRoutes } from './route.js';
import { noCounts } from './sinks/sink.js';
import type { Sinks } from './sinks/sinks.js';

export interface StatisticsParts extends Pick<FaceParts, 'store' | 'clock'> {
  source: SourceCounts;
  sinks: Sinks;
  metrics: Metrics;
}

const item = (name: string, startedAt: number, counts: object): object => ({
  name,
  status: 'START',
  setup_time: isoMilliseconds(startedAt),
  ...counts,
});

export function statisticsRoutes(parts: StatisticsParts): ServerRoute[] {
  const { store, clock, source, sinks, metrics } = parts;
  const openedAt = clock.now();

  /** From the outbox, which also has what waited before the start. */
  async function waitingCounts(): Promise<Map<string, number>> {
    const counts = new Map<string, number>();
    if (sinks.running.size === 0) return counts;
    for await (const chunk of store.deliveries.matching({ status: 'waiting', endpoint: '' })) {
      for (const { destinationKey: key } of chunk) counts.set(key, (counts.get(key) ?? 0) + 1);
    }
    return counts;
  }

  async function stats(): Promise<object> {
    const waiting = await waitingCounts();
    const running = [...sinks.running];
    return {
      sources: [
        item('http-source', openedAt, {
          num_received_events: source.received,
          num_processed_events: source.processed,
        }),
      ],
      channels: running.map(([key, { settings, startedAt, counts }]) =>
        item(`${settings.name}-channel`, startedAt, {
          num_events: waiting.get(key) ?? 0,
          num_puts_ok: counts.put,
          num_puts_failed: counts.putFailed,
          num_takes_ok: counts.persisted,
          num_takes_failed: counts.taken - counts.persisted,
        }),
      ),
      sinks: running.map(([, { settings, startedAt, counts }]) =>
        item(settings.name, startedAt, {
          num_processed_events: counts.taken,
          num_persisted_events: counts.persisted,
        }),
      ),
    };
  }

  const metricPaths = ['/v1/admin/metrics', '/admin/metrics'];
  return managementRoutes(
    {
      method: 'GET',
      paths: ['/v1/stats'],
      description: 'The counts of the source, and of each sink and its channel',
      handler: async () => ({ stats: await stats() }),
    },
    {
      method: 'PUT',
      paths: ['/v1/stats'],
      description: 'Resets those counts',
      async handler() {
        source.received = source.processed = 0;
        for (const sink of sinks.running.values()) sink.counts = noCounts();
        return { stats: await stats() };
      },
    },
    {
      method: 'GET',
      paths: metricPaths,
      description: 'Notifications and attempts on sinks, by tenant and path',
      query: { reset: Joi.boolean().description('Resets them once they are read') },
      writes: ({ query }) => 'reset' in query && query.reset !== 'false',
      isBare: true,
      handler({ query }) {
        const shown = metrics.json();
        if (query.reset) metrics.reset();
        return shown;
      },
    },
    {
      method: 'DELETE',
      paths: metricPaths,
      description: 'Resets the metrics',
      handler() {
        metrics.reset();
        return {};
      },
    },
  );
}
