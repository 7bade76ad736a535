// What a handler may ask of the enforcer. None of it works on a route that is declared open.
import type { Request } from '@hapi/hapi';
import { type Action, onDevice } from './action.js';
import { type Caller, visitOf } from './visit.js';

export type { Caller };

export function callerOf(request: Request): Caller {
  return visitOf(request).caller;
}

/** Resolves where the caller may do all of it. Rejects with a 403, a 401 or a 503. */
export function authorize(request: Request, ...actions: Action[]): Promise<void> {
  return visitOf(request).authorize(actions);
}

/** The items whose device the caller may read, in their order. Rejects as `authorize` does. */
export async function readable<Item>(
  request: Request,
  items: readonly Item[],
  endpointOf: (item: Item) => string,
): Promise<Item[]> {
  const visit = visitOf(request);
  if (visit.readsEveryDevice) return [...items];
  const endpoints = [...new Set(items.map((item) => endpointOf(item)))];
  const answers = await visit.decide(endpoints.map((name) => onDevice(name, 'read')));
  const allowed = new Set(endpoints.filter((_, index) => answers[index]));
  return items.filter((item) => allowed.has(endpointOf(item)));
}

/**
 * Judges with the present state of the caller's account and token, for an answer that goes on for
 * long. It says no where it cannot tell, and a no is not audited.
 */
export function mayStill(request: Request, action: Action): Promise<boolean> {
  return visitOf(request).may(action);
}

/**
 * Records a change that has been made, with the status that the handler is about to give.
 * `reason` says what changed, and must hold no secret. It never rejects.
 */
export function auditChange(request: Request, reason: string, status = 200): Promise<void> {
  return visitOf(request).recordChange(reason, status);
}
