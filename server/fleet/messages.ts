// The bodies that are posted to callbacks and shown as outcomes. Their keys are Homard's.
import type { ValueRecord } from '../../db/records.js';
import type { Link } from '../lwm2m/link-format.js';
import type { ObjectLinks } from '../lwm2m/object-links.js';
import type { ClientModel } from '../lwm2m/objects/definition.js';
import { formatPath, type Path } from '../lwm2m/path.js';
import type { Target } from '../lwm2m/target.js';
import type { ResourceType, Value } from '../support/values.js';

export interface PathIds {
  oID?: number;
  iID?: number;
  rID?: number;
  riID?: number;
}

export interface ResultMessage extends PathIds {
  eid: string;
  url: string;
  type: ResourceType;
  /** `null` for a secret. */
  value: Value | null;
  name?: string;
  objectName?: string;
  units?: string;
}

export interface FailureMessage {
  eid: string;
  operation: string;
  resource: string;
  status: 'ERROR';
  reason: string;
  code?: string;
}

export interface LinkMessage extends Link {
  objectId?: number;
  objectInstanceId?: number;
  resourceId?: number;
  resourceInstanceId?: number;
}

export type ShownValue = ValueRecord & { secret?: boolean };

export function pathIds([oID, iID, rID, riID]: Path): PathIds {
  return { oID, iID, rID, riID };
}

/** The paths of a target as one text: `/3/0/9`, or `/1/0/1,/3/0/9`. */
export function resourceText({ paths }: Target): string {
  return paths.map(formatPath).join();
}

/**
 * The value as seen from a path. Below a resource that is one of its instances, which may be missing.
 */
export function narrowed(
  shown: ShownValue,
  path: Path,
): { path: Path; value: Value | null } | undefined {
  const { value } = shown;
  const inner = path.length < 4 ? value : typeof value === 'object' ? value[path[3]!] : undefined;
  if (inner === undefined) return undefined;
  return { path: path.length < 4 ? shown.path : path, value: shown.secret ? null : inner };
}

/**
 * @param within the path that was asked for
 * @param names where given, adds the names and the units of its definitions
 */
export function resultMessage(
  endpoint: string,
  shown: ShownValue,
  within: Path,
  names?: ClientModel,
): ResultMessage | undefined {
  const part = narrowed(shown, within);
  if (!part) return undefined;
  const { path, value } = part;
  const result = {
    eid: endpoint,
    url: formatPath(path),
    ...pathIds(path),
    type: shown.type,
    value,
  };
  if (!names) return result;
  const { name, units } = names.resource(shown.path[0], shown.path[2]) ?? {};
  return { ...result, objectName: names.object(shown.path[0])?.name, name, units };
}

export function failureMessage(
  endpoint: string,
  operation: string,
  resource: string,
  { reason, code }: { reason: string; code?: string },
): FailureMessage {
  return { eid: endpoint, operation, resource, status: 'ERROR', reason, code };
}

export function linkMessage(link: Link, links: ObjectLinks): LinkMessage {
  const [objectId, objectInstanceId, resourceId, resourceInstanceId] = links.pathOf(link) ?? [];
  return { ...link, objectId, objectInstanceId, resourceId, resourceInstanceId };
}
