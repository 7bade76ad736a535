import { HttpClient } from '../../workers/outbound/http-client.js';
import type { AddressGuard } from '../../workers/outbound/address-guard.js';
import type { ContextHistory } from '../context/history/history.js';
import type { ContextServices } from '../context/services.js';
import type { Face, FaceParts } from '../faces/common/face.js';
import type { MountedFace } from '../faces/common/plugin.js';
import type { Context, OnStop } from './context.js';
import type { FacePort } from './face-ports.js';
import { FACE_PORTS, type FaceName } from './face-settings.js';
import { SETTINGS } from './settings-table.js';
import type { Settings } from './settings.js';

/** A provider's answer can hold a page of entities. */
const MAX_REPLY_BYTES = 8 * 1024 * 1024;

export interface Wiring extends FaceParts {
  settings: Settings;
  guard: AddressGuard;
  /** The embedded broker, which is opened for the first face that asks for it. */
  context: () => Promise<ContextServices>;
  /** Likewise the history, which from then on stores each write to the broker. */
  history: () => Promise<ContextHistory>;
}

/** A face's code and libraries are loaded only where it is on. */
const FACES: Record<FaceName, (wiring: Wiring) => Promise<Face>> = {
  'iot-agent': async (wiring) =>
    (await import('../faces/iot-agent/face.js')).iotAgentFace(
      wiring,
      wiring.settings,
      wiring.context,
    ),
  orion: async (wiring) =>
    (await import('../faces/orion/face.js')).orionFace(wiring, await wiring.context()),
  sth: async (wiring) =>
    (await import('../faces/sth/face.js')).sthFace(wiring, await wiring.history()),
  quantumleap: async (wiring) =>
    (await import('../faces/quantumleap/face.js')).quantumleapFace(wiring, await wiring.history()),
  cygnus: async (wiring) =>
    (await import('../faces/cygnus/face.js')).cygnusFace(
      wiring,
      await wiring.history(),
      wiring.settings.dataDir,
    ),
  perseo: async (wiring) =>
    (await import('../faces/perseo/face.js')).perseoFace(
      wiring,
      wiring.settings,
      await wiring.context(),
    ),
  'url-manager': async (wiring) =>
    (await import('../faces/url-manager/face.js')).urlManagerFace(wiring),
  agile: async (wiring) =>
    (await import('../faces/agile/face.js')).agileFace(wiring, wiring.settings),
};

export interface OpenFaces {
  faces: MountedFace[];
  ports: FacePort[];
  /** Those with entities or subscriptions, with repeats. */
  tenants: () => Promise<string[]>;
}

/** Restores the faces that are on. They are to hear the first device, so the fleet starts after. */
export async function openFaces(
  { settings, clock, logger }: Context,
  core: Omit<FaceParts, 'httpClient' | 'clock' | 'logger'> & { guard: AddressGuard },
  onStop: OnStop,
): Promise<OpenFaces> {
  if (settings.faces.length === 0)
    return { faces: [], ports: [], tenants: () => Promise.resolve([]) };
  const httpClient = new HttpClient({ guard: core.guard, clock, maxReplyBytes: MAX_REPLY_BYTES });
  onStop(() => Promise.resolve(httpClient.close()));
  const parts = { ...core, httpClient, clock, logger };
  let context: Promise<ContextServices> | undefined;
  async function openContext(): Promise<ContextServices> {
    const { openContextServices } = await import('../context/services.js');
    const services = await openContextServices({ ...parts, destinations: core.fleet.destinations });
    onStop(() => services.stop());
    return services;
  }

  let history: Promise<ContextHistory> | undefined;
  async function openHistory(): Promise<ContextHistory> {
    const { ContextHistory } = await import('../context/history/history.js');
    return new ContextHistory(core.store.context, (await wiring.context()).broker);
  }

  const wiring: Wiring = {
    ...parts,
    settings,
    context: () => (context ??= openContext()),
    history: () => (history ??= openHistory()),
  };
  const faces: MountedFace[] = [];
  for (const name of settings.faces) {
    const face = await FACES[name](wiring);
    onStop(async () => face.stop?.());
    faces.push({ ...face, name });
  }
  const ports = FACE_PORTS.flatMap(([key, name]) => {
    const [port, face] = [settings[key], faces.find((one) => one.name === name)];
    return face && port !== undefined ? [{ face, port, setting: SETTINGS[key].name }] : [];
  });
  async function tenants(): Promise<string[]> {
    const opened = await context;
    return opened ? [...opened.broker.entities.services(), ...opened.subscriptions.services()] : [];
  }
  return { faces, ports, tenants };
}
