import { messageOf } from '../support/errors.js';
import { type Instance, type ObjectTree, SECURITY, SERVER } from './object-tree.js';
import { parseServerUrl, type ServerAddress } from './options.js';

export interface ServerAccount {
  address: ServerAddress;
  lifetimeSeconds: number;
  binding: string;
}

const NO_SECURITY = 3;

export function isBootstrapAccount(security: Instance | undefined): boolean {
  return security?.[1] === true;
}

function instancesOf(tree: ObjectTree, objectId: number): Instance[] {
  return tree.instances(objectId).map((id) => tree.instance(objectId, id)!);
}

export function bootstrapInstance(tree: ObjectTree): number | undefined {
  return tree.instances(SECURITY).find((id) => isBootstrapAccount(tree.instance(SECURITY, id)));
}

/** Throws where the device has none. */
export function bootstrapAddress(tree: ObjectTree): ServerAddress {
  const account = instancesOf(tree, SECURITY).find(isBootstrapAccount);
  if (!account) throw new Error('The device has no bootstrap account');
  return addressOf(account);
}

/** The first account that the device can use, or else what is wrong with the accounts. */
export function serverAccount(tree: ObjectTree): ServerAccount | string {
  let fault = 'There is no server account';
  for (const security of instancesOf(tree, SECURITY)) {
    if (isBootstrapAccount(security)) continue;
    try {
      const server = instancesOf(tree, SERVER).find((instance) => instance[0] === security[10]);
      if (server?.[0] === undefined)
        throw new Error('No Server instance has the short id of the account');
      const { 1: lifetimeSeconds, 7: binding } = server;
      if (typeof lifetimeSeconds !== 'number')
        throw new Error('The Server instance has no lifetime');
      return { address: addressOf(security), lifetimeSeconds, binding: binding as string };
    } catch (error) {
      fault = messageOf(error);
    }
  }
  return fault;
}

function addressOf({ 0: url, 2: mode }: Instance): ServerAddress {
  if (mode !== NO_SECURITY) throw new Error('The security mode must be 3 (NoSec)');
  return parseServerUrl(typeof url === 'string' ? url : '');
}
