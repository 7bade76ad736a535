import type { Json } from '../../../db/context-records.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { ObjectDefinition } from '../../lwm2m/objects/definition.js';
import { pathTarget, type Target } from '../../lwm2m/target.js';
import type { Logger } from '../../support/logger.js';
import { type Attribute, compileAttribute, compileStatic, type Declared } from './attribute.js';
import type { Device } from './devices.js';
import { AgentError } from './errors.js';
import type { Groups } from './groups.js';
import { findResource, readMapping } from './mapping.js';
import { ngsiName } from './names.js';
import { Profile } from './profile.js';
import type { BrokerAddress, Given, GivenAttribute, GroupRecord } from './records.js';

const MAX_SHARED_PER_GROUP = 1000;
const LISTS = ['attributes', 'lazy', 'commands', 'static_attributes'] as const;
const SHAPING_KEYS = [...LISTS, 'internal_attributes', 'timestamp', 'expressionLanguage'] as const;
const NO_GROUP = {};

export interface ProfilesParts {
  groups: Groups;
  catalog: Fleet['catalog'];
  /** For the devices whose group names no broker; absent for the embedded one. */
  orionUrl: string | undefined;
  ngsiVersion: BrokerAddress['version'];
  logger: Logger;
}

interface Listed {
  given: GivenAttribute;
  language: Json | undefined;
  isOwn: boolean;
}

/** Compiles what a device and its group declare, once for all devices that declare the same. */
export class Profiles {
  readonly #parts: ProfilesParts;
  readonly #shared = new WeakMap<object, Map<string, Profile>>();

  constructor(parts: ProfilesParts) {
    this.#parts = parts;
  }

  of(device: Device): Profile {
    const { groups } = this.#parts;
    if (device.groupsVersion !== groups.version) {
      device.profile = this.#sharedProfile(device.record.given, groups.of(device.record));
      device.groupsVersion = groups.version;
    }
    return device.profile!;
  }

  /** Gives a check for one request. It throws an `AgentError` where `own` cannot be used. */
  checker(): (own: Given, group?: GroupRecord) => void {
    const passed = new Set<string>();
    return (own, group) => {
      const key = `${group?.rank} ${keyOf(own)}`;
      if (passed.has(key)) return;
      this.#compile(own, group, (error, isOwn) => {
        if (isOwn) throw error;
      });
      passed.add(key);
    };
  }

  #sharedProfile(own: Given | undefined, group: GroupRecord | undefined): Profile {
    const shared = this.#shared.get(group ?? NO_GROUP) ?? new Map<string, Profile>();
    this.#shared.set(group ?? NO_GROUP, shared);
    const key = own ? keyOf(own) : '';
    let profile = shared.get(key);
    if (!profile) {
      // What was valid once can lose its mapping, with its group or an object's definition.
      profile = this.#compile(own ?? {}, group, ({ message: reason }) =>
        this.#parts.logger.warn({ reason }, 'The IoT Agent leaves an attribute out'),
      );
      if (shared.size >= MAX_SHARED_PER_GROUP) shared.clear();
      shared.set(key, profile);
    }
    return profile;
  }

  #compile(
    own: Given,
    group: GroupRecord | undefined,
    onFault: (error: AgentError, isOwn: boolean) => void,
  ): Profile {
    const { catalog, orionUrl, ngsiVersion } = this.#parts;
    const inherited: Given = group?.given ?? {};
    const model = catalog.modelFor(undefined);
    const definitionOf = ({ path }: Target) => model.resource(path[0]!, path[2]!);
    const mappings = [own, inherited].map((one) => readMapping(one.internal_attributes));
    let objects: ObjectDefinition[] | undefined;
    const allObjects = () => (objects ??= catalog.all().map(({ definition }) => definition));

    const declare = (listed: Listed): Listed & Declared => {
      const { object_id: objectId, name } = listed.given;
      const path = findResource(objectId ? [objectId, name] : [name], mappings, allObjects);
      return { ...listed, target: path && pathTarget(path) };
    };
    const [active, lazy, commands, statics] = merged(own, inherited);
    const declared = {
      active: active.map(declare),
      lazy: lazy.map(declare),
      commands: commands.map(declare),
    };
    const measures = [...declared.active, ...declared.lazy];
    const constants = statics.map(({ given }) => given);

    function compiled(one: Listed & Declared, list: keyof typeof declared): Attribute[] {
      try {
        checkTarget(one, list, one.target && definitionOf(one.target)?.secret);
        return [compileAttribute(one, measures, constants)];
      } catch (error) {
        if (!(error instanceof AgentError)) throw error;
        onFault(error, one.isOwn);
        return [];
      }
    }

    const url = group?.given.cbHost ? brokerUrl(group.given.cbHost) : orionUrl;
    return new Profile({
      active: declared.active.flatMap((one) =>
        compiled(one, 'active').map(
          (attribute) => [attribute, JSON.stringify([one.given, one.target?.key])] as const,
        ),
      ),
      lazy: declared.lazy.flatMap((one) => compiled(one, 'lazy')),
      commands: declared.commands.flatMap((one) => compiled(one, 'commands')),
      statics: constants.map(compileStatic),
      timestamp: own.timestamp ?? inherited.timestamp ?? true,
      broker: url ? { url, version: ngsiVersion, sealedTrust: group?.sealedTrust } : undefined,
      isMultiple: (target) => definitionOf(target)?.multiple ?? false,
    });
  }
}

/** `http://` by default, and with no slash at its end. */
export function brokerUrl(host: string): string {
  const text = host.trim();
  return (/^\w+:\/\//.test(text) ? text : `http://${text}`).replace(/\/+$/, '');
}

const keyOf = (own: Given): string => JSON.stringify(SHAPING_KEYS.map((key) => own[key]));

/** The four lists. A name of the device's replaces the group's, in whichever list that has it. */
function merged(own: Given, group: Given): [Listed[], Listed[], Listed[], Listed[]] {
  const identity = (one: GivenAttribute): string => `${ngsiName(one.name)} ${one.entity_name}`;
  const replaced = new Set(LISTS.flatMap((list) => own[list]?.map(identity) ?? []));
  const listed = (list: (typeof LISTS)[number]): Listed[] => [
    ...(group[list] ?? [])
      .filter((given) => !replaced.has(identity(given)))
      .map((given) => {
        return {
          given,
          language: group.expressionLanguage ?? own.expressionLanguage,
          isOwn: false,
        };
      }),
    ...(own[list] ?? []).map((given) => {
      return { given, language: own.expressionLanguage ?? group.expressionLanguage, isOwn: true };
    }),
  ];
  return [listed('attributes'), listed('lazy'), listed('commands'), listed('static_attributes')];
}

function checkTarget({ given, target }: Declared, list: string, isSecret = false): void {
  if (!target && (list === 'commands' || !given.expression)) {
    const help = 'give it an entry in "lwm2mResourceMapping", or a path as its "object_id"';
    throw new AgentError('OMA_MAPPING_NOT_FOUND', `"${given.name}" maps to no resource: ${help}`);
  }
  if (isSecret && list === 'active') {
    const reason = `"${given.name}" maps to ${target!.key}, which is a secret and is never shown`;
    throw new AgentError('WRONG_SYNTAX', reason);
  }
}
