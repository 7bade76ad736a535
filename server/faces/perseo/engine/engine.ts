import type { Broker } from '../../../context/broker.js';
import { Cause } from '../../../context/cause.js';
import type { Reaction } from '../../../context/transaction.js';
import type { Timer } from '../../../support/clock.js';
import { SECOND_MS, type TimeZone } from '../../../support/dates.js';
import { messageOf } from '../../../support/errors.js';
import type { FaceParts } from '../../common/face.js';
import type { RuleEvent } from '../events/event.js';
import { fieldsOf } from '../events/fields.js';
import type { Book, BookChange } from '../rules/book.js';
import type { Compiled } from '../rules/compiled.js';
import { type FiringParts, Firings, type Tally } from './firings.js';
import { Noticed } from './noticed.js';
import { QueryRun } from './query-run.js';
import { checkSilence, type SilenceParts } from './silence.js';
import { State } from './state.js';

/** The owner of the state that belongs to no rule. */
const NOTICES = 'notices';
const RETRY_MS = SECOND_MS;

export interface EngineParts extends FiringParts, Pick<FaceParts, 'store' | 'clock'> {
  book: Book;
  broker: Broker;
  zone: TimeZone;
}

/** Runs the rules of the book, and keeps their windows, timers and counters. */
export class Engine {
  readonly #parts: EngineParts;
  readonly #state = new State();
  readonly #firings: Firings;
  readonly #noticed = new Noticed(this.#state.of(NOTICES));
  readonly #runs = new WeakMap<Compiled, QueryRun>();
  /** By rule. */
  readonly #timers = new Map<string, { at: number; timer: Timer }>();
  /** The rules whose check of silence is under way. */
  readonly #checking = new Set<string>();
  #isRunning = false;

  constructor(parts: EngineParts) {
    this.#parts = parts;
    this.#firings = new Firings(parts, this.#state);
  }

  restore(): Promise<void> {
    return this.#state.restore(this.#parts.store);
  }

  /** Sets the timers. What has fallen due meanwhile runs at once. */
  start(): void {
    this.#isRunning = true;
    const rules = this.#parts.book.all();
    const owners = new Set([NOTICES, ...rules.flatMap(({ rule, runId }) => [rule.id, runId])]);
    this.#drop(this.#state.owners().filter((owner) => !owners.has(owner)));
    for (const { rule } of rules) this.#arm(rule.id);
  }

  stop(): void {
    this.#isRunning = false;
    for (const { timer } of this.#timers.values()) timer.cancel();
    this.#timers.clear();
  }

  /** The one way in. What the event causes joins the reaction's commit. It does not throw. */
  take(event: RuleEvent, reaction: Reaction): void {
    const { book, zone } = this.#parts;
    if (event.kind === 'notice') this.#noticed.note(event, event.entity, reaction);
    const rules = book.index.at(event);
    if (!rules) return;
    const row = { fields: fieldsOf(event, reaction.time, zone), time: reaction.time };
    const changed = event.kind === 'change' ? event.changed : undefined;
    for (const compiled of rules.for(row.fields)) {
      const { rule, attributes, isTimed } = compiled;
      if (changed && attributes.size > 0 && !changed.some((name) => attributes.has(name))) continue;
      try {
        const run = this.#runOf(compiled);
        if (!run.admits(row)) continue;
        if (isTimed) reaction.onFailure(() => this.#armAfterFailure(rule.id));
        for (const result of run.arrive(row.fields, reaction)) {
          this.#firings.fire(rule, result, reaction);
        }
      } catch (error) {
        this.#firings.noteError(rule.id, messageOf(error), reaction);
      }
      if (isTimed) this.#arm(rule.id);
    }
  }

  tallyOf(ruleId: string): Tally {
    return this.#firings.tallyOf(ruleId);
  }

  noteFailure(ruleId: string, reason: string): void {
    if (!this.#parts.book.byId(ruleId)) return;
    this.#transact((reaction) => this.#firings.noteError(ruleId, reason, reaction));
  }

  /** Follows a change to the book once its commit has ended, well or not. */
  follow(ruleId: string, { before, after }: BookChange): void {
    const present = this.#parts.book.byId(ruleId);
    const ended = [before, after].flatMap((one) =>
      one && one.runId !== present?.runId ? one.runId : [],
    );
    if (after && after.rule === present?.rule) {
      this.#transact((reaction) => this.#firings.forgetError(ruleId, reaction));
    }
    this.#drop(present ? ended : [...ended, ruleId]);
    this.#arm(ruleId);
  }

  #drop(owners: string[]): void {
    if (owners.length === 0) return;
    this.#transact((reaction) => owners.forEach((owner) => this.#state.drop(owner, reaction)));
  }

  #runOf(compiled: Compiled): QueryRun {
    let run = this.#runs.get(compiled);
    if (run) return run;
    run = new QueryRun(compiled.query!, compiled.names, this.#state.of(compiled.runId));
    this.#runs.set(compiled, run);
    return run;
  }

  readonly #transact = (work: (reaction: Reaction) => void): void => {
    const transaction = this.#parts.broker.begin(new Cause());
    work(transaction);
    // The store reports its own fault, and the state is taken back.
    transaction.commit().catch(() => {});
  };

  #dueAt(compiled: Compiled | undefined): number {
    if (!compiled?.watch) return compiled?.isTimed ? this.#runOf(compiled).dueAt : Infinity;
    const last = this.#state.of(compiled.runId).map<number>('marks').get('check');
    return (last ?? compiled.rule.savedAt) + compiled.watch.checkIntervalMs;
  }

  #arm(ruleId: string, notBefore = -Infinity): void {
    const { book, clock } = this.#parts;
    const at = this.#isRunning ? Math.max(this.#dueAt(book.byId(ruleId)), notBefore) : Infinity;
    const armed = this.#timers.get(ruleId);
    if (armed?.at === at) return;
    armed?.timer.cancel();
    if (at === Infinity) return void this.#timers.delete(ruleId);
    const timer = clock.setTimer(at - clock.now(), () => this.#wake(ruleId));
    this.#timers.set(ruleId, { at, timer });
  }

  /** Is the first undo to be noted, and so the last to run. */
  #armAfterFailure(ruleId: string): void {
    this.#arm(ruleId, this.#parts.clock.now() + RETRY_MS);
  }

  #wake(ruleId: string): void {
    this.#timers.delete(ruleId);
    const { book, clock } = this.#parts;
    const compiled = book.byId(ruleId);
    if (!compiled || this.#dueAt(compiled) > clock.now()) return this.#arm(ruleId);
    this.#transact((reaction) => {
      reaction.onFailure(() => this.#armAfterFailure(ruleId));
      const { rule, runId, watch } = compiled;
      if (watch) return this.#state.of(runId).map('marks').set('check', reaction.time, reaction);
      try {
        for (const result of this.#runOf(compiled).due(reaction)) {
          this.#firings.fire(rule, result, reaction);
        }
      } catch (error) {
        this.#firings.noteError(ruleId, messageOf(error), reaction);
      }
    });
    this.#arm(ruleId);
    this.#check(compiled);
  }

  #check(compiled: Compiled): void {
    const { rule, watch, runId } = compiled;
    if (!watch || this.#checking.has(rule.id)) return;
    const { book, broker, clock, zone, logger } = this.#parts;
    const [noticed, firings, transact] = [this.#noticed, this.#firings, this.#transact];
    const parts: SilenceParts = { broker, noticed, firings, zone, transact };
    const isWanted = (): boolean => this.#isRunning && book.byId(rule.id) === compiled;
    const shelf = this.#state.of(runId);
    this.#checking.add(rule.id);
    checkSilence(parts, { rule, watch, shelf, now: () => clock.now(), isWanted })
      .catch((err: unknown) => logger.error({ err, rule: rule.name }, 'A check of silence failed'))
      .finally(() => this.#checking.delete(rule.id));
  }
}
