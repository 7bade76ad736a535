import { Cause } from '#dist/server/context/cause.js';
import { QueryRun } from '#dist/server/faces/perseo/engine/query-run.js';
import { Shelf } from '#dist/server/faces/perseo/engine/state.js';
import { compileQuery } from '#dist/server/faces/perseo/epl/query.js';
import { InputError } from '#dist/server/support/errors.js';

export const SEEDED = { seed: 8, numRuns: 500 };

export const compile = (text) => compileQuery(text, 'rule');

export const rowOf = (event, time = 0) => ({ fields: new Map(Object.entries(event)), time });

export function valueOf(expression, event = {}, declarations = '') {
  const query = compile(`${declarations} select ${expression} as value from iotEvent`);
  return query.selected.get('value')(rowOf(event, 1234));
}

/** The message by which a text is refused; `undefined` if it is taken. */
export function refusalOf(text) {
  try {
    return void compile(text);
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

/** Runs a query as the engine does, and gives each result as its selected values. */
export class Runner {
  /** What the commits have stored, as JSON by key. */
  stored = new Map();
  time = 0;
  #query;
  #shelf;
  #run;

  constructor(text) {
    this.#query = compile(text);
    this.restart();
  }

  restart() {
    this.#shelf = new Shelf('rule');
    // In the store's order, where "10" comes before "9".
    for (const key of [...this.stored.keys()].sort()) {
      const [, name, ...rest] = key.split('/');
      this.#shelf.restore(name, rest.join('/'), JSON.parse(this.stored.get(key)));
    }
    this.replaceRun();
  }

  /** As when a rule is saved with its text unchanged. Gives the run that was in use. */
  replaceRun(run = new QueryRun(this.#query, [...this.#query.selected.keys()], this.#shelf)) {
    const before = this.#run;
    this.#run = run;
    return before;
  }

  send(event, { fails = false } = {}) {
    const row = rowOf(event, this.time);
    if (!this.#run.admits(row)) return [];
    return this.#commit((reaction) => this.#run.arrive(row.fields, reaction), fails);
  }

  sendAll(events) {
    return events.flatMap((event) => this.send(event));
  }

  wait(ms) {
    const [end, results] = [this.time + ms, []];
    while (this.#run.dueAt <= end) {
      this.time = this.#run.dueAt;
      results.push(...this.#commit((reaction) => this.#run.due(reaction)));
    }
    this.time = end;
    return results;
  }

  /** The results so far are on an error, as `results`. */
  #commit(work, fails) {
    const [changes, undos, results] = [[], [], []];
    const add = (change) => changes.push(change);
    const onFailure = (undo) => undos.unshift(undo);
    const names = [...this.#query.selected.keys()];
    try {
      for (const { fields } of work({ cause: new Cause(), time: this.time, add, onFailure })) {
        results.push(Object.fromEntries(names.map((name) => [name, fields.get(name)])));
      }
    } catch (error) {
      throw Object.assign(error, { results });
    }
    if (fails) undos.forEach((undo) => undo());
    for (const { key, record } of fails ? [] : changes) {
      if (record === undefined) this.stored.delete(key);
      else this.stored.set(key, JSON.stringify(record));
    }
    return results;
  }
}
