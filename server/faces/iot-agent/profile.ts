import { createHash } from 'node:crypto';
import type { AttributeValue } from '../../../db/context-records.js';
import type { Target } from '../../lwm2m/target.js';
import type { ResourcePath } from '../../support/values.js';
import type { Attribute } from './attribute.js';
import type { BrokerAddress } from './records.js';

/** A resource that is observed, and the active attributes that its values change. */
export interface Source {
  readonly target: Target;
  readonly attributes: Attribute[];
}

export interface ProfileFields {
  /** Each with the text that it was compiled from. */
  active: readonly (readonly [Attribute, string])[];
  lazy: readonly Attribute[];
  commands: readonly Attribute[];
  statics: readonly AttributeValue[];
  timestamp: boolean;
  /** Absent for the embedded broker. */
  broker: BrokerAddress | undefined;
  isMultiple: (target: Target) => boolean;
}

const mark = (text: string): string =>
  createHash('sha256').update(text).digest('base64url').slice(0, 8);

/** All that a device has by itself and by its group. Devices that are alike share one. */
export class Profile {
  readonly active: readonly Attribute[];
  readonly lazy: readonly Attribute[];
  readonly commands: readonly Attribute[];
  readonly statics: readonly AttributeValue[];
  readonly timestamp: boolean;
  readonly broker: BrokerAddress | undefined;
  readonly targets: readonly Target[];
  /** The keys of the targets whose last values a device has to keep. */
  readonly remembered = new Set<string>();
  /**
   * Marks with spaces between them: one for each command and active attribute, and one for
   * the rest. It is stored, so that a change shows what is new even after a restart.
   */
  readonly setUp: string;
  readonly #marks = new Map<Attribute, string>();
  readonly #byResourceId = new Map<number, Source[]>();

  constructor(fields: ProfileFields) {
    this.active = fields.active.map(([attribute]) => attribute);
    this.lazy = fields.lazy;
    this.commands = fields.commands;
    this.statics = fields.statics;
    this.timestamp = fields.timestamp;
    this.broker = fields.broker;
    this.targets = [...new Set(this.active.flatMap(({ target }) => target ?? []))];
    for (const target of this.targets) this.#addSource(target);

    for (const { inputs, target } of [...this.active, ...this.lazy, ...this.commands]) {
      const keys = [...inputs.values()].map((input) => input.target.key);
      if (keys.every((key) => key === target?.key)) continue;
      for (const key of keys.concat(target?.key ?? [])) this.remembered.add(key);
    }
    // A notification may bring only some instances of a resource.
    for (const { key } of this.targets.filter(fields.isMultiple)) this.remembered.add(key);

    const place = this.broker?.url ?? '';
    for (const [attribute, text] of fields.active) this.#marks.set(attribute, mark(place + text));
    for (const command of this.commands) this.#marks.set(command, mark(`${place} ${command.name}`));
    const rest = [
      this.broker,
      this.statics,
      this.lazy.map(({ name }) => name),
      [...this.remembered],
    ];
    this.setUp = [mark(JSON.stringify(rest)), ...this.#marks.values()].join(' ');
  }

  sourceAt(path: ResourcePath): Source | undefined {
    const sources = this.#byResourceId.get(path[2]);
    if (!sources) return undefined;
    for (const source of sources) {
      const own = source.target.path;
      if (own[0] === path[0] && own[1] === path[1]) return source;
    }
    return undefined;
  }

  /** Those of its commands or active attributes that an earlier `setUp` lacks. */
  newSince(setUp: string | undefined, among: readonly Attribute[]): readonly Attribute[] {
    if (setUp === undefined) return among;
    const had = new Set(setUp.split(' '));
    return among.filter((attribute) => !had.has(this.#marks.get(attribute)!));
  }

  /** An expression that names no observed measure is computed with each. */
  #addSource(target: Target): void {
    const attributes = this.active.filter((attribute) => {
      const named = attribute.expression ? [...attribute.inputs.values()] : [];
      const keys = [attribute.target?.key, ...named.map((input) => input.target.key)];
      return keys.includes(target.key) || !this.targets.some(({ key }) => keys.includes(key));
    });
    const resourceId = target.path[2]!;
    const others = this.#byResourceId.get(resourceId) ?? [];
    this.#byResourceId.set(resourceId, [...others, { target, attributes }]);
  }
}
