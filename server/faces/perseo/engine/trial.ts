// Runs a rule on sample events, with state of its own that is never stored.
import type { Json } from '../../../../db/context-records.js';
import { Cause } from '../../../context/cause.js';
import { scan } from '../../../context/operations/scan.js';
import type { Reaction } from '../../../context/transaction.js';
import { SECOND_MS, type TimeZone } from '../../../support/dates.js';
import { InputError, messageOf } from '../../../support/errors.js';
import type { Actions } from '../actions/index.js';
import type { RuleEvent } from '../events/event.js';
import { type EventFields, fieldsOf } from '../events/fields.js';
import type { Compiled } from '../rules/compiled.js';
import { firingOf } from './firings.js';
import { QueryRun } from './query-run.js';
import type { Result } from './result.js';
import { limitsFor, silenceFields, silentSince } from './silence.js';
import { Shelf } from './state.js';

const MAX_FIELDS = 1000;
/** Of the answer's JSON. */
const MAX_LENGTH = 4_000_000;

export interface TrialParts {
  actions: Actions;
  zone: TimeZone;
  now: number;
}

export interface TrialFiring {
  /** The index of the newest event so far. */
  event: number;
  values: Record<string, Json>;
  actions: object[];
}

interface Finding {
  result: Result;
  event: number;
  time: number;
}

const reactionAt = (time: number): Reaction => ({
  cause: new Cause(),
  time,
  add() {},
  onFailure() {},
});

function someNames(all: EventFields[]): string[] {
  const names = new Set<string>();
  for (const fields of all) {
    for (const name of fields.names()) if (names.add(name).size >= MAX_FIELDS) return [...names];
  }
  return [...names];
}

/** The events come at one time. Then time passes, until no batch and no `output` waits. */
async function play(
  run: QueryRun,
  all: EventFields[],
  now: number,
  note: (finding: Finding) => void,
): Promise<void> {
  function arrive([event, fields]: [number, EventFields]): void {
    if (!run.admits({ fields, time: now })) return;
    for (const result of run.arrive(fields, reactionAt(now))) note({ result, event, time: now });
  }
  try {
    await scan(all.entries(), arrive, 1);
    for (let time = run.dueAt; time < Infinity; time = run.dueAt) {
      for (const result of run.due(reactionAt(time))) note({ result, event: all.length - 1, time });
    }
  } catch (error) {
    // What a saved rule would show as its last error.
    throw new InputError(messageOf(error));
  }
}

/** Each entity is taken to have been silent for a second longer than it may. */
function silencesOf(
  { watch }: Compiled,
  events: RuleEvent[],
  parts: TrialParts,
): (EventFields | undefined)[] {
  const { now, zone } = parts;
  return events.map((event) => {
    if (event.kind === 'flat') throw new InputError('A no-signal rule is tried on an NGSI entity');
    const written = (time: number): Parameters<typeof limitsFor>[1] => ({
      ...event.entity,
      service: event.service,
      servicePath: event.servicePath,
      modifiedAt: time,
      attributes: event.entity.attributes.map((one) => ({
        ...one,
        createdAt: time,
        modifiedAt: time,
      })),
    });
    const entity = written(now - SECOND_MS * (limitsFor(watch!, written(now))[0] + 1));
    const isSilent = silentSince(watch!, entity, now) !== undefined;
    return isSilent ? silenceFields(watch!, entity, now, zone) : undefined;
  });
}

export async function tryRule(
  compiled: Compiled,
  events: RuleEvent[],
  parts: TrialParts,
): Promise<TrialFiring[]> {
  const { rule, query, watch } = compiled;
  const { actions, zone, now } = parts;
  const firings: TrialFiring[] = [];
  let length = 0;
  function note({ result, event, time }: Finding, shown: string[]): void {
    const firing = firingOf(rule, result, `${result.cause.correlator}; perseocep=1`, time);
    const values = shown.flatMap((name): [string, Json][] => {
      const value = result.fields.get(name);
      return value === undefined ? [] : [[name, value]];
    });
    const previews = rule.actions.map((action) => {
      try {
        return actions.preview(action, firing);
      } catch (error) {
        return { type: action.type, error: messageOf(error) };
      }
    });
    firings.push({ event, values: Object.fromEntries(values), actions: previews });
    length += JSON.stringify(firings.at(-1)).length;
    if (length > MAX_LENGTH) throw new InputError('The answer is too long: try fewer events');
  }

  if (watch) {
    for (const [event, fields] of silencesOf(compiled, events, parts).entries()) {
      const result = fields && { fields, group: '', cause: new Cause() };
      if (result) note({ result, event, time: now }, someNames([fields]));
    }
  } else if (query) {
    const all = events.map((event) => fieldsOf(event, now, zone));
    const shown = [...query.selected.keys(), ...(query.selectsAll ? someNames(all) : [])];
    const run = new QueryRun(query, [...shown, ...compiled.names], new Shelf(''));
    await play(run, all, now, (finding) => note(finding, shown));
  }
  return firings;
}
