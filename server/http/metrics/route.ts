import type { Server, ServerRoute } from '@hapi/hapi';
import { METRICS_ACTION } from '../fleet.js';
import { type FigureSources, figuresOf } from './figures.js';

export const metricsRoute = (sources: FigureSources): ServerRoute => ({
  method: 'GET',
  path: '/metrics',
  options: {
    description: "The server's figures, for Prometheus",
    app: { produces: 'text/plain' },
    plugins: { enforcer: METRICS_ACTION },
  },
  async handler(_request, h) {
    // Here, so that a server that nobody scrapes does not load it.
    const { Counter, Gauge, Registry } = await import('prom-client');
    const registry = new Registry();
    for (const [name, help, values, label] of await figuresOf(sources)) {
      const labelNames = label ? [label] : [];
      const options = { name: `scampi_${name}`, help, labelNames, registers: [registry] };
      const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
      if (typeof values === 'number') metric.inc(values);
      else for (const [key, value] of Object.entries(values)) metric.labels(key).inc(value);
    }
    return h.response(await registry.metrics()).type(registry.contentType);
  },
});

export function countResponses(server: Server, byStatus: Record<number, number>): void {
  server.events.on('response', ({ raw: { res } }) => {
    // A caller may leave before there is a status.
    if (res.headersSent) byStatus[res.statusCode] = (byStatus[res.statusCode] ?? 0) + 1;
  });
}
