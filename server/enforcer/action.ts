import type { Request } from '@hapi/hapi';

export type Method = 'read' | 'write';

/** What a request wants to do, as it is put to the decision point. */
export interface Action {
  entityId: string;
  entityType: string;
  field: string;
  method: Method;
}

/** A value of the request: a parameter of the route's path, or of the query. */
export interface Reference {
  path: `url.${string}` | `query.${string}`;
}

/** A string as it stands, or a list whose items are joined with `.`. */
export type Template = string | readonly (string | Reference)[];

export type ActionTemplate = Readonly<Record<keyof Action, Template>>;

/** A function sees the request before it is validated, and before its body is read. */
export type DeclaredAction = ActionTemplate | ((request: Request) => Action);

/**
 * `open` needs no credentials. `deferred` needs them, and leaves it to the handler to call
 * `authorize`: a success without that call becomes a 500.
 */
export type Declaration = DeclaredAction | 'open' | 'deferred';

declare module '@hapi/hapi' {
  interface PluginSpecificConfiguration {
    /** What the route does. Without it, the server does not start. */
    enforcer?: Declaration;
  }
}

/** Listing devices, or things that belong to them. */
export const LIST_ACTION: ActionTemplate = {
  entityId: 'self',
  entityType: 'gateway',
  field: 'actions.list',
  method: 'read',
};

/** Reading or changing the device of that name. */
export function onDevice(endpoint: string, method: Method): Action {
  return { entityId: endpoint, entityType: 'device', field: 'data', method };
}

/** Reading or changing what belongs to a FIWARE tenant. */
export function onService(service: string, method: Method): Action {
  return { entityId: service, entityType: 'service', field: 'data', method };
}

/** Reading or changing the device that the path parameter `ep` names. */
export function deviceAction(method: Method): ActionTemplate {
  return { ...onDevice('', method), entityId: [{ path: 'url.ep' }] };
}

/** Reading or changing a kind of thing that only admins reach. */
export function adminAction(entityType: string, method: Method): ActionTemplate {
  return { entityId: 'all', entityType, field: 'actions.manage', method };
}
