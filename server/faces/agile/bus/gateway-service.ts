// Where the gateway's objects lie on the bus, and what its errors are called.
import { InputError, LimitError, UnavailableError } from '../../../support/errors.js';
import {
  NoAnswerError,
  NothingCachedError,
  NotSupportedError,
  RefusedError,
  UnknownComponentError,
  UnknownDeviceError,
} from '../devices/errors.js';
import type { Gateway } from '../devices/gateway.js';
import { DEVICES_PATH } from '../devices/ids.js';
import { deviceManagerMembers, deviceMembers, protocolManagerMembers } from './gateway-objects.js';
import { BusError, type BusObject, type BusService } from './objects.js';
import { childrenAmong } from './paths.js';

export const DEVICE_MANAGER = 'org.eclipse.agail.DeviceManager';
export const DEVICE = 'org.eclipse.agail.Device';
export const PROTOCOL_MANAGER = 'org.eclipse.agail.ProtocolManager';

export const ROOT = '/org/eclipse/agail';
export const DEVICE_MANAGER_PATH = `${ROOT}/DeviceManager`;
const PROTOCOL_MANAGER_PATH = `${ROOT}/ProtocolManager`;

const ERROR_NAMES = [
  [UnknownDeviceError, 'org.eclipse.agail.exception.AgileDeviceNotFoundException'],
  [UnknownComponentError, 'org.eclipse.agail.exception.AgileNoResultException'],
  [NothingCachedError, 'org.eclipse.agail.exception.AgileNoResultException'],
  [InputError, 'org.freedesktop.DBus.Error.InvalidArgs'],
  [NotSupportedError, 'org.freedesktop.DBus.Error.NotSupported'],
  [RefusedError, 'org.freedesktop.DBus.Error.Failed'],
  [UnavailableError, 'org.freedesktop.DBus.Error.Failed'],
  [NoAnswerError, 'org.freedesktop.DBus.Error.Timeout'],
  [LimitError, 'org.freedesktop.DBus.Error.LimitsExceeded'],
] as const;

/** Throws again what is a fault of Scampi's, so that it is logged. */
function errorOf(error: unknown): BusError {
  for (const [kind, name] of ERROR_NAMES) {
    if (error instanceof kind) return new BusError(name, error.message);
  }
  throw error;
}

/** @param onManagerCall runs before each call to one of the two managers is answered */
export function gatewayService(
  { deviceManager, protocolManager }: Gateway,
  onManagerCall: () => void,
): BusService {
  const objectOf = (model: string, members: BusObject['members']): BusObject => ({
    model,
    members,
    errorOf,
  });
  const managers = new Map([
    [DEVICE_MANAGER_PATH, objectOf(DEVICE_MANAGER, deviceManagerMembers(deviceManager))],
    [PROTOCOL_MANAGER_PATH, objectOf(PROTOCOL_MANAGER, protocolManagerMembers(protocolManager))],
  ]);
  const named = (error: unknown): never => {
    throw errorOf(error);
  };
  return {
    names: [DEVICE_MANAGER, DEVICE, PROTOCOL_MANAGER],
    async objectAt(path) {
      if (managers.has(path)) onManagerCall();
      if (!path.startsWith(`${DEVICES_PATH}/`)) return managers.get(path);
      const device = await deviceManager.device(path.slice(DEVICES_PATH.length + 1)).catch(named);
      return objectOf(DEVICE, deviceMembers(device));
    },
    childrenOf: (path) =>
      path === DEVICES_PATH
        ? deviceManager.deviceIds().catch(named)
        : childrenAmong([...managers.keys(), DEVICES_PATH], path),
  };
}
