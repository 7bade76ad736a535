import type { ServerRoute } from '@hapi/hapi';

/** Each check says what is out of order; `undefined` while all is well. */
export type HealthChecks = Readonly<Record<string, () => string | undefined>>;

export const healthRoute = (checks: HealthChecks): ServerRoute => ({
  method: 'GET',
  path: '/health',
  options: {
    description: '200 while the server can do its work, and else 503 with the faults',
    plugins: { enforcer: 'open' },
  },
  handler(_request, h) {
    const faults = Object.entries(checks)
      .map(([part, check]) => [part, check()] as const)
      .filter(([, fault]) => fault !== undefined);
    if (faults.length === 0) return { status: 'ok' };
    return h.response({ status: 'failing', faults: Object.fromEntries(faults) }).code(503);
  },
});
