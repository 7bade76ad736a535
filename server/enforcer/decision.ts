import type { Account } from './accounts.js';
import type { Action } from './action.js';

/** Says whether a caller may do something. */
export type DecisionPoint = (account: Account, action: Action) => boolean;

/** An admin may do everything. What is not allowed is denied. */
export const builtInDecision: DecisionPoint = ({ role }) => role === 'admin';
