import type { ResourceType, Scalar } from '../support/values.js';
import type { Path } from './path.js';

/** One typed value of a payload, coming from a device or going to one. */
export interface Reading {
  /** A resource, or one instance of a multi-instance resource. */
  path: Path;
  type: ResourceType;
  /** `null` at a resource's path stands for a multi-instance resource with no instances. */
  value: Scalar | null;
  /** The device's own timestamp in epoch milliseconds, where the payload has one. */
  time?: number;
}
