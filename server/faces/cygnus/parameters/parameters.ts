import type { AddressGuard } from '../../../../workers/outbound/address-guard.js';
import { HIDDEN } from '../../../context/calls/targets.js';
import type { SecretBox } from '../../../support/secret-box.js';
import { alreadyExists, invalidValue, notFound, unsupported } from '../errors.js';
import type { Stored } from '../stored.js';
import type { Configuration, ParameterSet, ParameterSets } from './configuration.js';
import { agentParameter, INSTANCE_PARAMETERS, type Parameter } from './table.js';

export type SetName = keyof ParameterSets;
export type StoredParameters = Stored<ParameterSets, Configuration>;

const isPassword = (name: string): boolean => name.endsWith('_password');

const INSTANCE_DEFAULTS: ParameterSet = Object.fromEntries(
  [...INSTANCE_PARAMETERS].map(([key, { byDefault }]) => [key, byDefault]),
);

const without = (set: ParameterSet, key: string): ParameterSet =>
  Object.fromEntries(Object.entries(set).filter(([other]) => other !== key));

/** The two sets of parameters, by the names that users write. */
export class Parameters {
  readonly #stored: StoredParameters;
  readonly #secrets: SecretBox;
  readonly #guard: AddressGuard;

  constructor(stored: StoredParameters, secrets: SecretBox, guard: AddressGuard) {
    this.#stored = stored;
    this.#secrets = secrets;
    this.#guard = guard;
  }

  all(set: SetName): ParameterSet {
    const { agent, instance } = this.#stored.value;
    if (set === 'instance') return { ...INSTANCE_DEFAULTS, ...instance };
    return Object.fromEntries(
      Object.entries(agent).map(([key, value]) => [
        `${this.#stored.view.agentName}.${key}`,
        isPassword(key) ? HIDDEN : value,
      ]),
    );
  }

  one(set: SetName, name: string): ParameterSet {
    const all = this.all(set);
    if (!Object.hasOwn(all, name)) throw notFound(`${name} is not set`);
    return { [name]: all[name] };
  }

  put(set: SetName, name: string, text: string, { isNew }: { isNew: boolean }): Promise<void> {
    return this.#change(set, name, (before, key, parameter) => {
      const had = before[key];
      if (isNew && had !== undefined) throw alreadyExists(`${name} is already set`);
      const value = parameter.read(text, name);
      if (isPassword(key)) {
        if (value !== HIDDEN) return { ...before, [key]: this.#secrets.seal(value) };
        if (had === undefined) throw invalidValue(`${name} has no password that ${HIDDEN} keeps`);
        return before;
      }
      if (!key.endsWith('_host')) return { ...before, [key]: value };
      const refusal = this.#guard.refusal(value);
      if (refusal) throw invalidValue(`${name} is refused: ${refusal}`);
      return { ...(had && had !== value ? withoutPassword(before, key) : before), [key]: value };
    });
  }

  remove(set: SetName, name: string): Promise<void> {
    return this.#change(set, name, (before, key) => {
      if (before[key] === undefined) throw notFound(`${name} is not set`);
      return without(key.endsWith('_host') ? withoutPassword(before, key) : before, key);
    });
  }

  #change(
    set: SetName,
    name: string,
    edit: (before: ParameterSet, key: string, parameter: Parameter) => ParameterSet,
  ): Promise<void> {
    return this.#stored.change((sets) => {
      const prefix = set === 'agent' ? `${this.#stored.view.agentName}.` : '';
      const refusal = `The parameter ${name} is not supported`;
      if (!name.startsWith(prefix)) {
        throw unsupported('PARAMETER', `${refusal}: those of the agent start with ${prefix}`);
      }
      const key = name.slice(prefix.length);
      const parameter = set === 'agent' ? agentParameter(key) : INSTANCE_PARAMETERS.get(key);
      if (!parameter) throw unsupported('PARAMETER', refusal);
      return { ...sets, [set]: edit(sets[set], key, parameter) };
    });
  }
}

/** One host's password is not sent to another. */
const withoutPassword = (set: ParameterSet, hostKey: string): ParameterSet =>
  without(set, hostKey.replace(/_host$/, '_password'));
