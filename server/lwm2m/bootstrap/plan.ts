import type { ResourceType, Scalar } from '../../support/values.js';
import { comparePaths, type Path } from '../path.js';
import type { Reading } from '../reading.js';

export interface PresharedKey {
  identity: string;
  key: Buffer;
}

/** One server that a device is to register with. */
export interface ServerAccount {
  uri: string;
  shortId: number;
  lifetimeSeconds: number;
  binding: string;
  pminSeconds?: number;
  pmaxSeconds?: number;
  disableTimeoutSeconds?: number;
  storesNotifications: boolean;
  /** The instance of the Security object. By default the lowest that the bootstrap account leaves. */
  securityInstance?: number;
  /** Absent for a server that is reached in clear. */
  psk?: PresharedKey;
}

/** What a bootstrap does to a device. */
export interface BootstrapPlan {
  accounts: readonly ServerAccount[];
  /** Whether to ask the device where its bootstrap account is. */
  discovers: boolean;
  /** Read before anything is changed. */
  reads: readonly Path[];
  /** Absent for the old Security and Server instances. */
  deletes?: readonly Path[];
  /** Written after the accounts. */
  values: readonly Reading[];
  format?: number;
  /** Runs when the device has taken every write. A `PlanError` ends the bootstrap. */
  beforeFinish?: () => Promise<void>;
}

export interface InstanceWrite {
  path: Path;
  readings: Reading[];
}

/** A plan cannot be carried out on this device. */
export class PlanError extends Error {
  override name = 'PlanError';
}

export const SECURITY_OBJECT = 0;
export const SERVER_OBJECT = 1;
const MODE_PSK = 0;
const MODE_NOSEC = 3;

type Field = [id: number, type: ResourceType, value: Scalar | undefined];

/**
 * The instances to write, in order. Throws a `PlanError`.
 * @param reserved the Security instances that hold, or may hold, the bootstrap account
 */
export function instanceWrites(plan: BootstrapPlan, reserved: readonly number[]): InstanceWrite[] {
  const named = plan.accounts.flatMap(({ securityInstance }) => securityInstance ?? []);
  const clash = named.find((id) => reserved.includes(id));
  if (clash !== undefined) throw new PlanError(`/0/${clash} holds the device's bootstrap account`);
  let free = -1;
  const nextFree = (): number => {
    do free++;
    while (reserved.includes(free) || named.includes(free));
    return free;
  };

  const readings = plan.accounts.flatMap((account, index) => [
    ...readingsAt(
      [SECURITY_OBJECT, account.securityInstance ?? nextFree()],
      securityFields(account),
    ),
    ...readingsAt([SERVER_OBJECT, index], serverFields(account)),
  ]);
  // A user's value takes the place of the usual one.
  const byPath = new Map([...readings, ...plan.values].map((one) => [one.path.join(), one]));
  const writes = new Map<string, InstanceWrite>();
  for (const reading of [...byPath.values()].sort((a, b) => comparePaths(a.path, b.path))) {
    const path = reading.path.slice(0, 2);
    const write = writes.get(path.join()) ?? { path, readings: [] };
    write.readings.push(reading);
    writes.set(path.join(), write);
  }
  return [...writes.values()];
}

function readingsAt(instance: Path, fields: Field[]): Reading[] {
  return fields.flatMap(([id, type, value]) =>
    value === undefined ? [] : [{ path: [...instance, id], type, value }],
  );
}

// LwM2M Core, Appendix E.1. The three keys are mandatory, also where they are empty.
const securityFields = ({ uri, shortId, psk }: ServerAccount): Field[] => [
  [0, 'STRING', uri],
  [1, 'BOOLEAN', false],
  [2, 'INTEGER', psk ? MODE_PSK : MODE_NOSEC],
  [3, 'OPAQUE', Buffer.from(psk?.identity ?? '').toString('hex')],
  [4, 'OPAQUE', ''],
  [5, 'OPAQUE', psk?.key.toString('hex') ?? ''],
  [10, 'INTEGER', shortId],
];

// LwM2M Core, Appendix E.2
const serverFields = (account: ServerAccount): Field[] => [
  [0, 'INTEGER', account.shortId],
  [1, 'INTEGER', account.lifetimeSeconds],
  [2, 'INTEGER', account.pminSeconds],
  [3, 'INTEGER', account.pmaxSeconds],
  [5, 'INTEGER', account.disableTimeoutSeconds],
  [6, 'BOOLEAN', account.storesNotifications],
  [7, 'STRING', account.binding],
];
