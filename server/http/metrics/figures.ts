import type { Store } from '../../../db/store.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { Streams } from '../events/streams.js';
import type { HealthChecks } from '../health.js';
import type { DtlsState } from '../security/routes.js';

export interface FigureSources {
  fleet: Fleet;
  store: Store;
  streams: Streams;
  dtlsState: () => DtlsState;
  checks: HealthChecks;
  /** By status. */
  httpResponses: Readonly<Record<number, number>>;
}

/** A name that ends in `_total` is a counter's. With a label, there is a number for each of its values. */
export type Figure =
  | [name: string, help: string, value: number]
  | [name: string, help: string, values: Readonly<Record<string, number>>, label: string];

/** All are read at the scrape, so that the busy paths only count in plain fields. */
export async function figuresOf(sources: FigureSources): Promise<Figure[]> {
  const { fleet, store, streams, dtlsState, checks, httpResponses } = sources;
  // Without the store, the other figures are needed all the more.
  const deliveries = await store.deliveries.counts().catch(() => ({}));
  const { totals, tap } = fleet;
  const census = fleet.clients.census(fleet.clock.now());
  const { sessions, handshakes } = dtlsState();
  const health = Object.entries(checks).map(([part, check]) => [part, check() ? 0 : 1] as const);
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed } = process.memoryUsage();
  const registrations = {
    register: totals.registers,
    update: totals.updates,
    leave: totals.leaves,
  };
  const { requestsDone: done, requestsFailed: error, requestsCancelled: cancelled } = totals;
  // prettier-ignore
  return [
    ['healthy', '1 while a part works, and else 0', Object.fromEntries(health), 'part'],
    ['clients', 'Registered clients', census.securityModes, 'security_mode'],
    ['clients_asleep', 'Clients in queue mode that do not listen', census.asleep],
    ['registration_events_total', 'Stored changes of registrations', registrations, 'kind'],
    ['values_total', 'Stored values', totals.values],
    ['requests_open', 'Requests to devices that have no outcome yet', fleet.requests.openCount],
    ['requests_total', 'Outcomes of requests to devices', { done, error, cancelled }, 'status'],
    ['deliveries', 'Callbacks that wait, or were given up', deliveries, 'status'],
    ['deliveries_queued_total', 'Callbacks put into the outbox', totals.deliveries],
    ['coap_messages_total', 'CoAP messages', { in: tap.receivedCount, out: tap.sentCount }, 'direction'],
    ['coap_refusals_total', 'Messages of devices that were not taken', tap.refusedCount],
    ['malformed_datagrams_total', 'Datagrams that were no CoAP, or at the wrong port', tap.malformedCount],
    ['dtls_sessions', 'DTLS sessions', sessions],
    ['dtls_handshakes_open', 'DTLS handshakes under way', handshakes],
    ['dtls_handshakes_total', 'DTLS handshakes that have ended', tap.handshakeCounts, 'result'],
    ['http_responses_total', 'HTTP responses', httpResponses, 'code'],
    ['streams', 'Open streams of events and traces', streams.size],
    ['process_cpu_seconds_total', 'Processor time of all threads', (user + system) / 1e6],
    ['process_resident_memory_bytes', 'Resident memory', rss],
    ['process_heap_bytes', "The main thread's heap in use", heapUsed],
    ['process_start_time_seconds', 'The start, in seconds since 1970', performance.timeOrigin / 1000],
    ['event_loop_busy_seconds_total', 'Time in which the main thread did not wait', performance.eventLoopUtilization().active / 1000],
  ];
}
