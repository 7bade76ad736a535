// The members of AGILE's three interfaces, by their names in the models.
import type { Device } from '../devices/device.js';
import type { DeviceManager } from '../devices/device-manager.js';
import type { ProtocolManager } from '../devices/protocol-manager.js';
import type { DeviceDefinition, DeviceOverview } from '../devices/records.js';
import type { BusObject } from './objects.js';

type Members = BusObject['members'];

export const deviceManagerMembers = (manager: DeviceManager): Members => ({
  Devices: () => manager.devices(),
  Read: (id: string) => manager.read(id),
  Update: (id: string, definition: DeviceDefinition) => manager.update(id, definition),
  Delete: (id: string) => manager.delete(id),
  MatchingDeviceTypes: (overview: DeviceOverview) => manager.matchingDeviceTypes(overview),
  Register: (overview: DeviceOverview, type: string) => manager.register(overview, type),
  Find: () => manager.find(),
  Batch: () => manager.batch(),
});

export const deviceMembers = (device: Device): Members => ({
  Id: () => device.id,
  Name: () => device.name(),
  Protocol: () => device.protocol,
  Configuration: () => device.configuration(),
  Definition: () => device.definition(),
  Profile: () => device.profile(),
  Status: () => device.status(),
  LastSeen: () => device.lastSeen(),
  Read: (component: string) => device.read(component),
  ReadAll: () => device.readAll(),
  LastUpdate: (component: string) => device.lastUpdate(component),
  LastUpdateAll: () => device.lastUpdateAll(),
  Data: () => device.data(),
  Write: (component: string, payload: string) => device.write(component, payload),
  Commands: () => device.commands(),
  Execute: (command: string) => device.execute(command),
  Subscribe: (component: string) => device.subscribe(component),
  Unsubscribe: (component: string) => device.unsubscribe(component),
  Connect: () => device.connect(),
  Disconnect: () => device.disconnect(),
  Stop: () => device.disconnect(),
});

export const protocolManagerMembers = (manager: ProtocolManager): Members => ({
  Protocols: () => manager.protocols(),
  Devices: () => manager.devices(),
  DiscoveryStatus: () => manager.discoveryStatus(),
  // Clients announce themselves, so discovery always runs.
  StartDiscovery: () => undefined,
  StopDiscovery: () => undefined,
  Add: () => manager.add(),
  Remove: () => manager.remove(),
});
