// AGILE's types. The keys are those of its JSON, and stand in the order of its D-Bus structs.
import type { ResourcePath, ResourceType, Value } from '../../../support/values.js';

export const PROTOCOL = 'org.eclipse.agail.protocol.LwM2M';
/** Also the name of the protocol. */
export const DEVICE_TYPE = 'LwM2M';

export interface RecordObject {
  deviceID: string;
  componentID: string;
  value: string;
  unit: string;
  format: string;
  lastUpdate: number;
}

export interface DeviceComponent {
  id: string;
  unit: string;
}

export interface DeviceDefinition {
  deviceId: string;
  address: string;
  name: string;
  description: string;
  protocol: string;
  path: string;
  streams: DeviceComponent[];
}

export interface DeviceOverview {
  id: string;
  protocol: string;
  name: string;
  status: string;
}

export interface StatusType {
  status: 'CONNECTED' | 'DISCONNECTED';
}

export interface ProtocolOverview {
  name: string;
  id: string;
  dbusInterface: string;
  status: string;
}

export interface DiscoveryStatus {
  name: string;
  status: 'NONE' | 'RUNNING' | 'FAILURE';
}

/** A value of a resource, as it was read, reported or cached. */
export interface Seen {
  path: ResourcePath;
  type: ResourceType;
  value: Value;
  time: number;
}
