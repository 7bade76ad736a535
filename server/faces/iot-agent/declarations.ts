import { ngsiName } from '../../context/ngsi/names.js';
// Merges what a device and its group declare, and compiles it.
import type { Fleet } from '../../fleet/fleet.js';
import type { ObjectDefinition, ResourceDefinition } from '../../lwm2m/objects/definition.js';
import { pathTarget, type Target } from '../../lwm2m/target.js';
import { type Attribute, checkedId, compileAttribute, type Declared } from './attribute.js';
import { AgentError } from './errors.js';
import { type Layout, layoutOf } from './layout.js';
import { findResource, readMapping } from './mapping.js';
import type { BrokerAddress, Given, GivenAttribute } from './records.js';

export const LISTS = ['attributes', 'lazy', 'commands', 'static_attributes'] as const;

type List = (typeof LISTS)[number];

export interface Surroundings {
  catalog: Fleet['catalog'];
  broker: BrokerAddress | undefined;
  /** Gets each attribute that cannot be used, which is then left out. */
  onFault: (error: AgentError, isOwn: boolean) => void;
}

const identity = (one: GivenAttribute): string => `${ngsiName(one.name)} ${one.entity_name}`;

/** A name of the device's replaces the group's, in whichever list that has it. */
export function merged(own: Given, group: Given, list: List): GivenAttribute[] {
  const replaced = new Set(LISTS.flatMap((one) => own[one]?.map(identity) ?? []));
  const inherited = (group[list] ?? []).filter((given) => !replaced.has(identity(given)));
  return [...inherited, ...(own[list] ?? [])];
}

export function compileLayout(own: Given, group: Given, surroundings: Surroundings): Layout {
  const { catalog, broker, onFault } = surroundings;
  const model = catalog.modelFor(undefined);
  const definitionOf = ({ path }: Target): ResourceDefinition | undefined =>
    model.resource(path[0]!, path[2]!);
  const mappings = [own, group].map((one) => readMapping(one.internal_attributes));
  let objects: ObjectDefinition[] | undefined;
  const allObjects = () => (objects ??= catalog.all().map(({ definition }) => definition));

  const declared = (list: List): (Declared & { isOwn: boolean })[] =>
    merged(own, group, list).map((given) => {
      const names = given.object_id ? [given.object_id, given.name] : [given.name];
      const path = findResource(names, mappings, allObjects);
      const isOwn = own[list]?.includes(given) ?? false;
      const [first, second] = isOwn ? [own, group] : [group, own];
      const language = first.expressionLanguage ?? second.expressionLanguage;
      return { given, isOwn, language, target: path && pathTarget(path) };
    });
  const [active, lazy] = [declared('attributes'), declared('lazy')];
  const [measures, statics] = [[...active, ...lazy], merged(own, group, 'static_attributes')];

  const compiled = (list: List, all: typeof active): Attribute[] =>
    all.flatMap((one) => {
      try {
        checkTarget(one, list, one.target && definitionOf(one.target)?.secret);
        if (list === 'commands') checkedId(`${one.given.name}_status`, 'name with _status');
        return [compileAttribute(one, measures, statics)];
      } catch (error) {
        if (!(error instanceof AgentError)) throw error;
        onFault(error, one.isOwn);
        return [];
      }
    });
  const declarations = {
    active: compiled('attributes', active),
    lazy: compiled('lazy', lazy),
    commands: compiled('commands', declared('commands')),
    timestamp: own.timestamp ?? group.timestamp ?? true,
    broker,
  };
  return layoutOf(declarations, (target) => definitionOf(target)?.multiple ?? false);
}

function checkTarget({ given, target }: Declared, list: List, isSecret = false): void {
  if (!target && (list === 'commands' || !given.expression)) {
    const help = 'give it an entry in "lwm2mResourceMapping", or a path as its "object_id"';
    throw new AgentError('OMA_MAPPING_NOT_FOUND', `"${given.name}" maps to no resource: ${help}`);
  }
  if (isSecret && list === 'attributes') {
    const reason = `"${given.name}" maps to ${target!.key}, which is a secret and is never shown`;
    throw new AgentError('WRONG_SYNTAX', reason);
  }
}
