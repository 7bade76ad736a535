import type { Json } from '../../../../db/context-records.js';
import type { JsonObject } from '../../../context/ngsi/syntax.js';
import type { TenantDocument } from '../../../context/tenant-documents.js';
import type { Caller } from '../../../enforcer/access.js';
import type { StoredAction } from '../actions/index.js';

/** No account has a space in its name. */
const OUTSIDER = 'outside ';

/** What a user says of a rule. One with neither `text` nor `nosignal` never fires. */
export interface Definition {
  readonly name: string;
  readonly text?: string;
  /** As it was given. */
  readonly nosignal?: JsonObject;
  readonly actions: readonly StoredAction[];
  /** Its `action` was given as an array. */
  readonly hasActionList?: boolean;
  readonly description?: Json;
  readonly misc?: Json;
  /** The visual rule that it was made from, as that was sent. */
  readonly visual?: JsonObject;
  readonly isInactive?: boolean;
  /** What keeps it from working as it may be meant. */
  readonly warning?: string;
}

export interface Rule extends Definition, TenantDocument {
  readonly servicePath: string;
  /** Who saved it, and with whose rights it acts. */
  readonly account: string;
  readonly savedAt: number;
}

/** A caller that only an outside service knows must not pass for the account of the same name. */
export const accountOf = (caller: Caller): string =>
  caller.kind === 'account' ? caller.name : (caller.name ?? OUTSIDER + caller.id);

export const isOutsider = (account: string): boolean => account.startsWith(OUTSIDER);
