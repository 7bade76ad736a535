import type { Instance, Objects } from './object-tree.js';
import type { Version } from './options.js';

export interface Sensor {
  path: readonly [objectId: number, instanceId: number];
  units: string;
  /** Where its value drifts. */
  usual: readonly [low: number, high: number];
  /** What it can measure. */
  rated: readonly [low: number, high: number];
  decimals: number;
  gas?: string;
  /** A rare jump goes up to this. */
  peak?: number;
}

const TEMPERATURE = { units: 'Cel', usual: [15, 30], rated: [-40, 85], decimals: 2 } as const;
const HUMIDITY = { units: '%', usual: [30, 60], rated: [0, 100], decimals: 2 } as const;
const TRACE_GAS = { units: 'ppb', rated: [0, 20_000], decimals: 2 } as const;

export const SENSORS: readonly Sensor[] = [
  { path: [3303, 0], ...TEMPERATURE },
  { path: [3303, 1], ...TEMPERATURE },
  { path: [3304, 0], ...HUMIDITY },
  { path: [3304, 1], ...HUMIDITY },
  { path: [3324, 0], units: 'dB', usual: [40, 80], rated: [30, 130], decimals: 1 },
  { path: [3325, 0], gas: 'NO2', usual: [0, 20], ...TRACE_GAS },
  { path: [3325, 1], gas: 'SO2', usual: [0, 50], ...TRACE_GAS },
  { path: [3325, 2], gas: 'O3', usual: [0, 55], ...TRACE_GAS },
  { path: [3325, 3], gas: 'H2S', usual: [0, 100], ...TRACE_GAS },
  {
    path: [3325, 4],
    gas: 'CO',
    units: 'ppm',
    usual: [0.2, 1.2],
    peak: 3,
    rated: [0, 500],
    decimals: 2,
  },
];

export interface FactorySettings {
  endpoint: string;
  serverUrl: string;
  version: Version;
  lifetimeSeconds: number;
  queueMode: boolean;
  bootstrap: boolean;
  random: () => number;
}

const EXECUTABLE = null;
const NO_SECURITY = 3;
const SHORT_SERVER_ID = 1;

export function round(value: number, decimals: number): number {
  return Number(value.toFixed(decimals));
}

/** What every instance of the Server object has beside its settings. */
export function serverBasics(version: Version): Instance {
  const basics = { 5: 86_400, 6: false, 7: 'U', 8: EXECUTABLE };
  return version === '1.0' ? basics : { ...basics, 9: EXECUTABLE };
}

/** A Smart Spot as it leaves the factory. Resource ids are those of the table in `specs/`. */
export function factoryObjects(settings: FactorySettings): Objects {
  const { endpoint, random } = settings;
  const near = (degrees: number): number => round(degrees + (random() - 0.5) / 50, 5);
  const relay = { 5550: false, 5551: false };
  const objects: Objects = {
    ...accounts(settings),
    3: {
      0: {
        0: 'Scampi',
        1: 'SmartSpot',
        2: endpoint,
        3: '1.0.0',
        4: EXECUTABLE,
        9: 100,
        11: { 0: 0 },
        16: 'U',
        20: 0,
      },
    },
    // Reached over WLAN (21), or else GSM (0).
    4: { 0: { 0: 21, 1: { 0: 0, 1: 21 }, 2: -75 } },
    // Takes firmware by push and by pull (2).
    5: { 0: { 0: '', 1: '', 2: EXECUTABLE, 3: 0, 5: 0, 9: 2 } },
    6: { 0: { 0: near(37.99), 1: near(-1.13), 2: 43, 5: '1970-01-01T00:00:00Z', 6: 0 } },
    12: {},
    3201: { 0: relay, 1: relay },
    10000: { 0: { 0: 'https://example.org/', 1: 'available', 2: '-30dB', 3: 1, 4: 30, 5: '0' } },
    10001: { 0: { 0: '', 1: 4, 2: 30, 3: 110, 4: false, 5: -100, 6: EXECUTABLE } },
    32970: { 0: { 0: endpoint, 1: '', 2: '' } },
  };
  for (const { path, units, usual, rated, decimals, gas } of SENSORS) {
    const value = round(usual[0] + (usual[1] - usual[0]) * (0.25 + random() / 2), decimals);
    const limits = { 5601: value, 5602: value, 5603: rated[0], 5604: rated[1], 5605: EXECUTABLE };
    const sensor = { ...limits, 5700: value, 5701: units };
    (objects[path[0]] ??= {})[path[1]] = gas ? { ...sensor, 5750: gas } : sensor;
  }
  return objects;
}

/** Even a device that knows its server has a bootstrap account there, so that it can be moved. */
function accounts(settings: FactorySettings): Objects {
  const { serverUrl, version, lifetimeSeconds, queueMode, bootstrap } = settings;
  const bootstrapUrl = bootstrap ? serverUrl : `coap://${new URL(serverUrl).host}`;
  const bootstrapAccount = { 0: bootstrapUrl, 1: true, 2: NO_SECURITY };
  if (bootstrap) return { 0: { 0: bootstrapAccount }, 1: {} };
  const binding = queueMode && version === '1.0' ? 'UQ' : 'U';
  return {
    0: { 0: bootstrapAccount, 1: { 0: serverUrl, 1: false, 2: NO_SECURITY, 10: SHORT_SERVER_ID } },
    1: { 0: { ...serverBasics(version), 0: SHORT_SERVER_ID, 1: lifetimeSeconds, 7: binding } },
  };
}
