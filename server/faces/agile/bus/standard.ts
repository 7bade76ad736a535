// The "Standard Interfaces" of the D-Bus specification.
import { readFile } from 'node:fs/promises';
import type { BusInterface, BusMember } from '../model/bus-interface.js';
import { standardError } from './errors.js';

function method(name: string, args: Record<string, string>, result?: string): BusMember {
  return {
    name,
    args: Object.entries(args).map(([arg, signature]) => ({ name: arg, type: { signature } })),
    ...(result && { result: { signature: result } }),
  };
}

function standard(name: string, ...methods: BusMember[]): BusInterface {
  return { name: `org.freedesktop.DBus.${name}`, methods, properties: [], signals: [] };
}

export const PEER = standard('Peer', method('Ping', {}), method('GetMachineId', {}, 's'));

export const INTROSPECTABLE = standard('Introspectable', method('Introspect', {}, 's'));

export const PROPERTIES = standard(
  'Properties',
  method('Get', { interface_name: 's', property_name: 's' }, 'v'),
  method('GetAll', { interface_name: 's' }, 'a{sv}'),
  method('Set', { interface_name: 's', property_name: 's', value: 'v' }),
);

export async function machineId(): Promise<string> {
  for (const file of ['/var/lib/dbus/machine-id', '/etc/machine-id']) {
    const id = (await readFile(file, 'ascii').catch(() => '')).trim();
    if (/^[\da-f]{32}$/.test(id)) return id;
  }
  throw standardError('Failed', 'This machine has no machine-id');
}
