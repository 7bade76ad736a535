import { isGlob, matchesGlob } from '../support/glob.js';
import type { Account } from './accounts.js';
import type { Action } from './action.js';

type Matcher = (name: string) => boolean;

const OWN_FIELDS = ['password', 'tokens'];
const GATEWAY_FIELDS = ['actions.list', 'actions.docs'];

/** The built-in decision point. What it does not allow is denied. */
export function builtInDecision(account: Account, action: Action): boolean {
  const { entityId, entityType, field, method } = action;
  if (account.role === 'admin') return true;
  const isWithinRole = method === 'read' || account.role === 'operator';
  switch (entityType) {
    case 'device':
      return isWithinRole && reachOf(account).endpoint(entityId);
    case 'service':
      return isWithinRole && reachOf(account).service(entityId.toLowerCase());
    case 'user':
      return entityId === account.name && (method === 'read' || OWN_FIELDS.includes(field));
    case 'gateway':
      if (entityId !== 'self' || method !== 'read') return false;
      if (field === 'actions.metrics') return readsEveryDevice(account);
      return GATEWAY_FIELDS.includes(field);
    default:
      return false;
  }
}

export function readsEveryDevice({ role, endpoints = [] }: Account): boolean {
  return role === 'admin' || endpoints.includes('*');
}

const reaches = new WeakMap<Account, Record<'endpoint' | 'service', Matcher>>();

function reachOf(account: Account): Record<'endpoint' | 'service', Matcher> {
  let reach = reaches.get(account);
  if (!reach) {
    const { endpoints = [], services = [] } = account;
    const service = matcherOf(services.map((glob) => glob.toLowerCase()));
    reaches.set(account, (reach = { endpoint: matcherOf(endpoints), service }));
  }
  return reach;
}

/** A list asks about every device, so plain names are looked up and not matched. */
function matcherOf(patterns: readonly string[]): Matcher {
  const names = new Set(patterns);
  const globs = patterns.filter(isGlob);
  return (name) => names.has(name) || globs.some((glob) => matchesGlob(glob, name));
}
