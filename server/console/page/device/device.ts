import { createContext } from 'preact';
import { useContext, useLayoutEffect, useRef } from 'preact/hooks';
import { get, ifMissing, request, url } from '../lib/api.js';
import type { Store } from '../lib/store.js';
import type { Client } from '../fleet/client.js';
import { toast } from '../ui/overlays.js';

export interface Resource {
  id: number;
  name?: string;
  type?: string;
  operations?: string;
  multiple?: boolean;
  units?: string;
  secret?: boolean;
}

export interface Reading {
  url: string;
  value: unknown;
  date: string;
}

export interface DeviceObject {
  id: number;
  name?: string;
  instances: number[];
  resources: Resource[];
  values: Reading[];
}

export interface DeviceEvent extends Partial<Reading> {
  kind: string;
  eid?: string;
  partial?: boolean;
}

export interface Device {
  endpoint: string;
  /** The device's address in the API. */
  api: string;
  /** `null` while it is not registered. */
  client: Client | null;
  events: Store<DeviceEvent>;
}

export const CurrentDevice = createContext<Device | undefined>(undefined);
export const useDevice = (): Device => useContext(CurrentDevice)!;

/** Also calls `listener` at `ready`, since events before it were missed. */
export function useDeviceEvents(kinds: string[], listener: (event: DeviceEvent) => void): void {
  const { events } = useDevice();
  const latest = useRef(listener);
  latest.current = listener;
  useLayoutEffect(
    () =>
      events.listen(() => {
        if (['ready', ...kinds].includes(events.value.kind)) latest.current(events.value);
      }),
    [events],
  );
}

export const loadObjects = (endpoint: string): Promise<DeviceObject[]> =>
  get<DeviceObject[]>(url`/api/rest/${endpoint}/objects`).catch(ifMissing([]));

export const objectName = ({ id, name }: DeviceObject): string => name ?? `Object ${id}`;
export const resourceName = ({ id, name }: Resource): string => name ?? `Resource ${id}`;

/** `/3303/0/5700` gives `Temperature · Sensor Value`, as far as the definitions go. */
export function describe(
  objects: DeviceObject[],
  path: string,
): { title: string; units?: string; unitsPath?: string } {
  const [objectId, , resourceId] = path.split('/').filter(Boolean).map(Number);
  const object = objects.find(({ id }) => id === objectId);
  const resource = object?.resources.find(({ id }) => id === resourceId);
  const title = [object?.name, resource?.name].filter(Boolean).join(' · ');
  const instance = path.split('/').slice(0, 3).join('/');
  // An IPSO sensor names the units of its values itself, in Sensor Units.
  const unitsPath = SENSOR_VALUES.includes(resourceId!) ? `${instance}/5701` : undefined;
  const own = object?.values.find((reading) => reading.url === unitsPath)?.value;
  return {
    title: title || path,
    units: typeof own === 'string' ? own : resource?.units,
    unitsPath,
  };
}

const SENSOR_VALUES = [5700, 5601, 5602, 5603, 5604];

/** Sends an operation, and tells the user where it has to wait. */
export async function operate(
  method: 'GET' | 'PUT' | 'POST',
  path: string,
  { body, done }: { body?: unknown; done?: string } = {},
): Promise<void> {
  const { status } = await request(method, path, body);
  if (status === 202) toast('The device sleeps. The request waits until it wakes.');
  else if (done) toast(done);
}
