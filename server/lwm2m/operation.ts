import type { Path } from './path.js';
import type { Reading } from './reading.js';

interface WithFormat {
  /** The one content format to use. Without it, those that fit the client are tried in turn. */
  format?: number;
}

/**
 * An operation of the device management interface (LwM2M Core §6.3). Waiting requests are stored
 * in this shape, so only add to it.
 */
export type Operation =
  | ({ kind: 'read'; path: Path } & WithFormat)
  | ({ kind: 'read-composite'; paths: readonly Path[] } & WithFormat)
  | ({
      kind: 'write';
      path: Path;
      readings: readonly Reading[];
      /** What the readings do not name stays as it is. */
      partial?: boolean;
    } & WithFormat)
  | ({ kind: 'write-composite'; readings: readonly Reading[] } & WithFormat)
  | ({
      kind: 'create';
      /** The object. */
      path: Path;
      /** Absent where the device is to pick it; the readings then name instance 0. */
      instanceId?: number;
      readings: readonly Reading[];
    } & WithFormat)
  | { kind: 'delete'; path: Path }
  | { kind: 'execute'; path: Path; arguments?: string }
  | { kind: 'discover'; path: Path; depth?: number }
  | {
      kind: 'write-attributes';
      path: Path;
      /** An empty value unsets the attribute. */
      attributes: Readonly<Record<string, string>>;
    };
