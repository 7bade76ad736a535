import { get, ifMissing } from '../lib/api.js';
import { type Loading, useLoad } from '../lib/use-load.js';
import { useDevice, useDeviceEvents } from './device.js';

export interface CompositeObserver {
  id: number;
  path: string;
  url: string;
  protocol: string;
  method: string;
  threshold: string | null;
  condition: string | null;
  cbmin?: string;
  cbmax?: string;
  oneShot: boolean;
  outputFormat?: { field: string; value: unknown }[];
}

export interface Observation {
  resource: string;
  composite: boolean;
  status: 'PENDING' | 'ACTIVE' | 'STOPPED';
  reason?: string;
}

export interface Observers {
  /** The paths that have an observer of either kind. */
  paths: string[];
  composite: CompositeObserver[];
  observations: Observation[];
}

interface Listed {
  path: Record<string, number>;
  paths?: string[];
  ocos: CompositeObserver[];
}

export const withSlash = (path: string): string => path.replace(/^\/?/, '/');

export function useObservers(): Loading<Observers> {
  const { api } = useDevice();
  async function load(): Promise<Observers> {
    const [listed, observations] = await Promise.all([
      get<Listed[]>(`${api}/co`).catch(ifMissing([])),
      get<Observation[]>(`${api}/observations`).catch(ifMissing([])),
    ]);
    return {
      paths: listed.map(({ path, paths }) =>
        withSlash(paths?.join() ?? Object.values(path).join('/')),
      ),
      composite: listed
        .flatMap(({ ocos }) => ocos)
        .map((one) => ({ ...one, path: withSlash(one.path) })),
      observations: observations.map((one) => ({ ...one, resource: withSlash(one.resource) })),
    };
  }
  const loading = useLoad(load, [api], 5000);
  useDeviceEvents(['register', 'leave'], loading.reload);
  return loading;
}
