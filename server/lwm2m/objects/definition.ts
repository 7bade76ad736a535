import type { ResourceType } from '../../support/values.js';

export const OPERATIONS = ['', 'R', 'W', 'RW', 'E'] as const;

export interface ResourceDefinition {
  id: number;
  name: string;
  /** Absent for a resource that is only executed, or whose XML leaves the type empty. */
  type?: ResourceType;
  /** Empty for a resource that only a bootstrap server reaches. */
  operations: (typeof OPERATIONS)[number];
  multiple: boolean;
  units?: string;
  /** A key or password: its value is never stored or shown again. */
  secret?: boolean;
}

export interface ObjectDefinition {
  id: number;
  name: string;
  /** `major.minor` */
  version: string;
  multiple: boolean;
  /** The lowest id among its mandatory resources, where that is known. */
  firstMandatory?: number;
  /** The ids of its mandatory resources, where they are known. */
  mandatory?: readonly number[];
  resources: ReadonlyMap<number, ResourceDefinition>;
}

/** The definitions that hold for one client, given the object versions that it announced. */
export interface ClientModel {
  object(objectId: number): ObjectDefinition | undefined;
  resource(objectId: number, resourceId: number): ResourceDefinition | undefined;
  /** The instances that the client announced. */
  instances(objectId: number): readonly number[];
}
