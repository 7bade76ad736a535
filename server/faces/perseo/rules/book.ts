import { isInScope, type Place, type Scope } from '../../../context/tenancy.js';
import { TenantDocuments } from '../../../context/tenant-documents.js';
import { InputError } from '../../../support/errors.js';
import { InOrder } from '../../../support/in-order.js';
import type { FaceParts } from '../../common/face.js';
import type { Actions } from '../actions/index.js';
import { type Compiled, compileRule, compileStoredRule } from './compiled.js';
import { amongMany } from './plain.js';
import { RuleIndex } from './rule-index.js';
import type { Definition, Rule } from './rule.js';

const MAX_RULES = 10_000;
const MAX_RULE_BYTES = 64 * 1024;

/** Hears of a change once its commit has ended, well or not. */
export type BookListener = (ruleId: string, change: BookChange) => void;

export interface BookChange {
  before?: Compiled;
  after?: Compiled;
}

export interface Draft {
  definition: Definition;
  /** The rule that it replaces. */
  before?: Rule;
}

const nameKey = ({ service, servicePath }: Place, name: string): string =>
  `${service} ${servicePath} ${name}`;

/** The rules as users have set them. */
export class Book {
  readonly index = new RuleIndex();
  readonly listeners: BookListener[] = [];
  readonly #parts: Pick<FaceParts, 'store' | 'clock'>;
  readonly #actions: Actions;
  readonly #documents: TenantDocuments<Rule>;
  readonly #versions = new WeakMap<Rule, Compiled>();
  readonly #byName = new Map<string, Rule>();
  readonly #byId = new Map<string, Compiled>();
  readonly #order = new InOrder();

  constructor(parts: Pick<FaceParts, 'store' | 'clock'>, actions: Actions) {
    this.#parts = parts;
    this.#actions = actions;
    this.#documents = new TenantDocuments<Rule>({
      store: parts.store,
      collection: 'rules',
      noun: 'rule',
      maxPerTenant: MAX_RULES,
      onChange: (before, after) => this.#follow(before, after),
    });
  }

  restore(): Promise<void> {
    return this.#documents.restore();
  }

  all(): Compiled[] {
    return [...this.#byId.values()];
  }

  byId(id: string): Compiled | undefined {
    return this.#byId.get(id);
  }

  find(place: Place, name: string): Rule | undefined {
    return this.#byName.get(nameKey(place, name));
  }

  /** Oldest first. */
  list(scope: Scope): Rule[] {
    return this.#documents.list(scope.service).filter((rule) => isInScope(rule, scope));
  }

  compiled(rule: Rule): Compiled {
    if (!this.#versions.has(rule)) this.#versions.set(rule, compileStoredRule(rule, this.#actions));
    return this.#versions.get(rule)!;
  }

  /** Checks all the drafts before it saves any. They are made when no other change is under way. */
  save(place: Place, account: string, makeDrafts: () => Draft[]): Promise<Rule[]> {
    return this.#inTurn(async () => {
      const drafts = makeDrafts();
      const added = drafts.filter(({ before }) => !before).length;
      if (added > 0 && added + this.#documents.list(place.service).length > MAX_RULES) {
        throw new InputError(`A tenant may have ${MAX_RULES} rules`);
      }
      const names = new Set<string>();
      const rules = drafts.map(({ definition, before }) => {
        const { name } = definition;
        const holder = this.find(place, name);
        if (holder && holder !== before) throw new InputError(`The rule ${name} exists already`);
        if (names.has(name)) throw new InputError(`The rule ${name} is given twice`);
        names.add(name);
        const { id, rank } = before ?? this.#documents.next(place.service);
        const rule = {
          ...definition,
          ...place,
          id,
          rank,
          account,
          savedAt: this.#parts.clock.now(),
        };
        if (Buffer.byteLength(JSON.stringify(rule)) > MAX_RULE_BYTES) {
          throw new InputError(`A rule may have ${MAX_RULE_BYTES / 1024} KiB`);
        }
        const compile = (): Compiled => compileRule(rule, this.#actions);
        this.#versions.set(rule, drafts.length > 1 ? amongMany(name, compile) : compile());
        return rule;
      });
      await Promise.all(rules.map((rule) => this.#change(rule.id, rule)));
      return rules;
    });
  }

  /** Gives the rule that `pick` has named. */
  remove(pick: () => Rule | undefined): Promise<Rule | undefined> {
    return this.#inTurn(async () => {
      const rule = pick();
      if (rule) await this.#change(rule.id, undefined);
      return rule;
    });
  }

  async #change(id: string, rule: Rule | undefined): Promise<void> {
    const change = { before: this.byId(id), after: rule && this.compiled(rule) };
    try {
      await (rule ? this.#documents.save(rule) : this.#documents.remove(id));
    } finally {
      for (const listener of this.listeners) listener(id, change);
    }
  }

  /** So that no change builds on one whose commit then fails. */
  #inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    return this.#order.run(change);
  }

  #follow(before: Rule | undefined, after: Rule | undefined): void {
    if (before) {
      this.index.change(this.compiled(before), false);
      this.#byName.delete(nameKey(before, before.name));
      this.#byId.delete(before.id);
    }
    if (!after) return;
    const compiled = this.compiled(after);
    this.index.change(compiled, true);
    this.#byName.set(nameKey(after, after.name), after);
    this.#byId.set(after.id, compiled);
  }
}
