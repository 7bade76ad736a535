import type { Destination, RequestRecord } from '../../../db/records.js';
import type { Operation } from '../../lwm2m/operation.js';
import type { FailureCause } from '../../lwm2m/outcome.js';
import { formatPath } from '../../lwm2m/path.js';
import { compositeTarget, targetOfKey } from '../../lwm2m/target.js';
import { resourceText } from '../messages.js';

/** What a request does. `target` is the key of a `Target`. Stored in this shape. */
export type Task =
  | Operation
  | { kind: 'observe-composite'; target: string; format?: number }
  | { kind: 'cancel-observation'; target: string };

export type RequestStatus = 'QUEUED' | 'SENT' | 'DONE' | 'ERROR' | 'CANCELLED';

/** `expired`: its time ran out before the device answered. `left`: the device deregistered. */
export type EndCause = FailureCause | 'expired' | 'left' | 'cancelled' | 'limit' | 'fault';

/** Stored in this shape, so only add optional keys. */
export interface RequestDetails {
  /** Only a task that must not be repeated is stored as `SENT`. */
  status: RequestStatus;
  operation: Task['kind'];
  resource: string;
  expiresAt: number;
  /** The caller set the time, so it also ends a transfer that is under way. */
  hasOwnTimeout?: boolean;
  withNames?: boolean;
  /** Tells a follower what the request is for. */
  tag?: string;
  /** It goes on waiting while its device is not registered. */
  awaitsRegistration?: boolean;
  /** Of a request with a tag: the text in the device's answer to an Execute. */
  reply?: string;
  /** These three go once there is an outcome. A task that holds a secret is sealed. */
  task?: Task;
  sealedTask?: string;
  destination?: Destination;
  /** What is posted to the destination. */
  outcome?: unknown;
  /** Why it failed. */
  cause?: EndCause;
}

export type DeviceRequest = RequestRecord<RequestDetails>;

/** Whether doing it twice leaves the device as doing it once. */
export function isRepeatable({ kind }: Task): boolean {
  return kind !== 'execute' && kind !== 'create';
}

export function resourceOf(task: Task): string {
  if ('path' in task) return formatPath(task.path);
  if ('target' in task) return resourceText(targetOfKey(task.target));
  const paths = 'paths' in task ? task.paths : task.readings.map(({ path }) => path);
  return resourceText(compositeTarget(paths));
}
