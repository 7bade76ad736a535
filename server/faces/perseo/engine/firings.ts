import type { Reaction } from '../../../context/transaction.js';
import { onService } from '../../../enforcer/action.js';
import { messageOf } from '../../../support/errors.js';
import type { FaceParts } from '../../common/face.js';
import type { Actions, Firing, StoredAction } from '../actions/index.js';
import { toText } from '../epl/operators.js';
import { isOutsider, type Rule } from '../rules/rule.js';
import { Chains } from './chains.js';
import type { Result } from './result.js';
import type { State } from './state.js';
import { keyOf, type StoredMap } from './stored-map.js';

/** For each action with an interval. */
const MAX_RESTING_ENTITIES = 100_000;
const MAX_ERROR_LENGTH = 500;

export interface Tally {
  readonly timesFired: number;
  readonly lastFired?: number;
  readonly lastError?: string;
  readonly lastErrorTime?: number;
}

export type FiringParts = Pick<FaceParts, 'accountMay' | 'logger'> & { actions: Actions };

export function firingOf(rule: Rule, { fields }: Result, correlator: string, time: number): Firing {
  const [id, type] = ['id', 'type'].map((name) => toText(fields.get(name) ?? null) ?? undefined);
  const lookUp: Firing['values']['lookUp'] = (name) =>
    name === 'ruleName' ? rule.name : fields.get(name);
  return { rule, entity: { id, type }, values: { lookUp, unknownText: 'null' }, correlator, time };
}

/** Turns results into deliveries, where the account, the interval and the chain allow it. */
export class Firings {
  readonly #parts: FiringParts;
  readonly #state: State;
  readonly #chains = new Chains();

  constructor(parts: FiringParts, state: State) {
    this.#parts = parts;
    this.#state = state;
  }

  tallyOf(ruleId: string): Tally {
    return this.#tallies(ruleId).get('') ?? { timesFired: 0 };
  }

  /** @param isRepeat only the actions with an interval are to run */
  fire(rule: Rule, result: Result, reaction: Reaction, isRepeat = false): void {
    const { actions, accountMay } = this.#parts;
    const { account, service } = rule;
    const { time } = reaction;
    const entity = keyOf([result.fields.get('id'), result.fields.get('type')]);
    const ready = [...rule.actions.entries()].filter(([index, { intervalMs }]) => {
      if (!intervalMs) return !isRepeat;
      return time >= (this.#lastRuns(rule, index).get(entity) ?? -Infinity) + intervalMs;
    });
    if (ready.length === 0) return;
    if (!isOutsider(account) && !accountMay(account, onService(service, 'write'))) {
      const fault = `The account ${account}, which saved the rule, is gone or may not write to ${service}`;
      return this.noteError(rule.id, `${fault}: save the rule again`, reaction);
    }

    let hasFired = false;
    for (const [index, action] of ready) {
      const correlator = this.#link(rule, result, reaction);
      if (correlator === undefined) break;
      hasFired = true;
      try {
        const changes = actions.fire(action, firingOf(rule, result, correlator, time));
        for (const change of changes) reaction.add(change);
        if (action.intervalMs) this.#rest(this.#lastRuns(rule, index), entity, action, reaction);
      } catch (error) {
        this.noteError(rule.id, messageOf(error), reaction);
      }
    }
    if (!hasFired) return;
    const timesFired = this.tallyOf(rule.id).timesFired + 1;
    this.#note(rule.id, { timesFired, lastFired: time }, reaction);
  }

  noteError(ruleId: string, reason: string, reaction: Reaction): void {
    const lastError = reason.slice(0, MAX_ERROR_LENGTH);
    this.#note(ruleId, { lastError, lastErrorTime: reaction.time }, reaction);
  }

  forgetError(ruleId: string, reaction: Reaction): void {
    const { timesFired, lastFired, lastError } = this.tallyOf(ruleId);
    if (lastError !== undefined) this.#tallies(ruleId).set('', { timesFired, lastFired }, reaction);
  }

  #link({ id, name, service }: Rule, { cause }: Result, reaction: Reaction): string | undefined {
    const link = this.#chains.extend(service, cause);
    if ('correlator' in link) return link.correlator;
    const details = { rule: name, service, correlator: cause.correlator };
    if (link.isNew) this.#parts.logger.warn(details, link.refusal);
    this.noteError(id, link.refusal, reaction);
    return undefined;
  }

  #rest(runs: StoredMap<number>, entity: string, action: StoredAction, reaction: Reaction): void {
    runs.renew(entity, reaction.time, reaction);
    // Two for each that comes, so that no event pays for a whole fleet.
    for (let dropped = 0; dropped < 2; dropped++) {
      const [oldest, time] = runs.oldest()!;
      if (runs.size <= MAX_RESTING_ENTITIES && reaction.time < time + action.intervalMs!) return;
      runs.delete(oldest, reaction);
    }
  }

  #lastRuns({ id }: Rule, actionIndex: number): StoredMap<number> {
    return this.#state.of(id).map<number>(`interval-${actionIndex}`, { ageOf: (time) => time });
  }

  #tallies(ruleId: string): StoredMap<Tally> {
    return this.#state.of(ruleId).map<Tally>('tally');
  }

  #note(ruleId: string, changes: Partial<Tally>, reaction: Reaction): void {
    this.#tallies(ruleId).set('', { ...this.tallyOf(ruleId), ...changes }, reaction);
  }
}
