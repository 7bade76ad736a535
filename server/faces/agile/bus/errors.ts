import { BusError } from './objects.js';

type StandardError =
  | 'Failed'
  | 'InvalidArgs'
  | 'LimitsExceeded'
  | 'NotSupported'
  | 'PropertyReadOnly'
  | 'Timeout'
  | 'UnknownInterface'
  | 'UnknownMethod'
  | 'UnknownObject'
  | 'UnknownProperty';

export function standardError(name: StandardError, message: string): BusError {
  return new BusError(`org.freedesktop.DBus.Error.${name}`, message);
}
