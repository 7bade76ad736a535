export const RESOURCE_TYPES = [
  'STRING',
  'INTEGER',
  'UNSIGNED_INTEGER',
  'FLOAT',
  'BOOLEAN',
  'OPAQUE',
  'TIME',
  'OBJLNK',
  'CORELNK',
] as const;

export type ResourceType = (typeof RESOURCE_TYPES)[number];

/**
 * A value in the one spelling that it has from the codec to the store and the API, so that it
 * passes through JSON unchanged:
 *
 * - `INTEGER`, `UNSIGNED_INTEGER`: a number; a decimal string beyond ±(2^53 − 1)
 * - `FLOAT`: a number; `"NaN"`, `"Infinity"` and `"-Infinity"`, which JSON lacks
 * - `OPAQUE`: lower-case hex
 * - `TIME`: ISO 8601 in UTC, `"2026-03-02T09:15:00Z"`
 * - `OBJLNK`: `"3303:0"`
 */
export type Scalar = string | number | boolean;

/** The instances of a multi-instance resource, by id. */
export type Instances = Readonly<Record<string, Scalar>>;

export type Value = Scalar | Instances;

export type ResourcePath = readonly [objectId: number, instanceId: number, resourceId: number];
