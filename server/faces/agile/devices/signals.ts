import { hash } from 'node:crypto';
import type { FleetEvent } from '../../../fleet/events/fleet-events.js';
import { pause } from '../../../support/clock.js';
import type { Logger } from '../../../support/logger.js';
import type { DeviceParts } from './device.js';
import type { DeviceManager } from './device-manager.js';
import { overviewOf } from './protocol-manager.js';
import type { DeviceDefinition, DeviceOverview } from './records.js';

const MIN_REST_MS = 1000;
/** A long list is made less often, so that it takes a tenth of the time at most. */
const REST_PER_WORK = 9;

/** None may throw. */
export interface ListListener {
  devicesChanged(devices: DeviceDefinition[]): void;
  foundNewDevice(overview: DeviceOverview): void;
}

export type SignalParts = DeviceParts & { deviceManager: DeviceManager; logger: Logger };

/** An Update carries the client's profile only where that has changed. */
const mayChangeList = ({ kind, data }: FleetEvent): boolean =>
  kind === 'register' || kind === 'leave' || (kind === 'update' && 'lifetime' in data);

/** Tells a listener of the managers' signals, and gives what ends that. */
export function listenToList(parts: SignalParts, listener: ListListener): () => void {
  const { fleet, directory, deviceManager, logger } = parts;
  const over = new AbortController();
  let [isStale, isListing, toldList] = [false, false, ''];

  function warn(err: unknown): void {
    if (!over.signal.aborted) logger.warn({ err }, 'An AGILE signal was not sent');
  }

  async function tellList(): Promise<void> {
    const devices = await deviceManager.devices();
    const digest = hash('sha256', devices.map((one) => hash('sha256', JSON.stringify(one))).join());
    if (digest !== toldList && !over.signal.aborted) listener.devicesChanged(devices);
    toldList = digest;
  }

  async function keepTelling(): Promise<void> {
    isListing = true;
    while (isStale && !over.signal.aborted) {
      isStale = false;
      const startedAt = fleet.clock.now();
      await tellList().catch(warn);
      const restMs = REST_PER_WORK * (fleet.clock.now() - startedAt);
      await pause(fleet.clock, Math.max(MIN_REST_MS, restMs), over.signal);
    }
    isListing = false;
  }

  function onListChange(): void {
    isStale = true;
    if (!isListing) void keepTelling();
  }

  async function tellFound(endpoint: string): Promise<void> {
    const name = await directory.nameOf(endpoint);
    if (!over.signal.aborted) listener.foundNewDevice(overviewOf(endpoint, name));
  }

  deviceManager.on('edited', onListChange);
  const stopEvents = fleet.events.listen((events) => {
    for (const { kind, endpoint } of events)
      if (kind === 'register') tellFound(endpoint).catch(warn);
    if (events.some(mayChangeList)) onListChange();
  });
  return () => {
    over.abort();
    stopEvents();
    deviceManager.off('edited', onListChange);
  };
}
