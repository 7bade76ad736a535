import type { Request } from '@hapi/hapi';
import type { Authorize } from '../../context/operations/update.js';
import { onDevice } from '../../enforcer/action.js';
import { visitOf } from '../../enforcer/visit.js';

/** A write that reaches a device needs `write` on that device too. */
export function authorizeDevices(request: Request): Authorize {
  return (endpoints) => visitOf(request).authorize(endpoints.map((one) => onDevice(one, 'write')));
}
