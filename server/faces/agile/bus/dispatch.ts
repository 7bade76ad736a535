// Finds what answers a call, by the models.
import { basename, dirname } from 'node:path/posix';
import { InputError } from '../../../support/errors.js';
import type { BusInterface, BusProperty, BusType } from '../model/bus-interface.js';
import { introspectionXml, withPropertyMethods } from '../model/introspection.js';
import { standardError } from './errors.js';
import { fromWire, signatureOf, TypedVariant } from './marshal.js';
import { BusError, type BusObject, type BusService } from './objects.js';
import { INTROSPECTABLE, machineId, PEER, PROPERTIES } from './standard.js';

export interface Call {
  path: string;
  /** A caller may leave it out. */
  interface?: string;
  member: string;
  signature: string;
  body: readonly unknown[];
}

export interface Result {
  /** Absent for `void`. */
  type?: BusType;
  value: unknown;
}

export type InterfaceOf = (model: string) => BusInterface;

/** An interface, and what answers it. */
interface Facet extends Omit<BusObject, 'model'> {
  shape: BusInterface;
}

function facetOf(object: BusObject, interfaceOf: InterfaceOf): Facet {
  const shape = withPropertyMethods(interfaceOf(object.model));
  const modelled = new Set(shape.methods.map(({ name }) => name));
  const drift = [
    ...[...modelled].filter((name) => !Object.hasOwn(object.members, name)),
    ...Object.keys(object.members).filter((name) => !modelled.has(name)),
  ];
  if (drift.length > 0) {
    throw new Error(`${object.model} differs from its model in ${drift.join(', ')}`);
  }
  return { shape, members: object.members, errorOf: (error) => object.errorOf(error) };
}

function standardFacet(shape: BusInterface, members: Facet['members']): Facet {
  const errorOf = (error: unknown): BusError => {
    if (error instanceof InputError) return standardError('InvalidArgs', error.message);
    throw error;
  };
  return { shape, members, errorOf };
}

async function invoke(facet: Facet, name: string, args: unknown[] = []): Promise<unknown> {
  try {
    return await facet.members[name]?.(...(args as never[]));
  } catch (error) {
    throw error instanceof BusError ? error : facet.errorOf(error);
  }
}

function propertiesFacet(own: Facet): Facet {
  function propertiesOf(interfaceName: string): readonly BusProperty[] {
    if (interfaceName === '' || interfaceName === own.shape.name) return own.shape.properties;
    if ([PEER, INTROSPECTABLE, PROPERTIES].some(({ name }) => name === interfaceName)) return [];
    throw standardError('UnknownInterface', `The object has no interface ${interfaceName}`);
  }
  function propertyOf(interfaceName: string, name: string): BusProperty {
    const property = propertiesOf(interfaceName).find((one) => one.name === name);
    if (!property) throw standardError('UnknownProperty', `The object has no property ${name}`);
    return property;
  }
  const read = async ({ name, type }: BusProperty) =>
    new TypedVariant(type, await invoke(own, name));

  return standardFacet(PROPERTIES, {
    Get: (interfaceName: string, name: string) => read(propertyOf(interfaceName, name)),
    async GetAll(interfaceName: string) {
      const all: Record<string, TypedVariant> = {};
      for (const property of propertiesOf(interfaceName)) {
        try {
          all[property.name] = await read(property);
        } catch (error) {
          // One that has no value is left out, as the D-Bus specification asks.
          if (!(error instanceof BusError)) throw error;
        }
      }
      return all;
    },
    Set(interfaceName: string, name: string) {
      throw standardError(
        'PropertyReadOnly',
        `${propertyOf(interfaceName, name).name} is read-only`,
      );
    },
  });
}

const PEER_FACET = standardFacet(PEER, { Ping: () => undefined, GetMachineId: machineId });

async function facetsAt(
  path: string,
  services: readonly BusService[],
  interfaceOf: InterfaceOf,
): Promise<Facet[]> {
  async function children(parent = path): Promise<string[]> {
    const lists = await Promise.all(services.map(async (service) => service.childrenOf(parent)));
    return [...new Set(lists.flat())];
  }
  const facets: Facet[] = [];
  for (const service of services) {
    const object = await service.objectAt(path);
    if (!object) continue;
    const own = facetOf(object, interfaceOf);
    facets.push(own, propertiesFacet(own));
    break;
  }
  if (
    facets.length === 0 &&
    path !== '/' &&
    !(await children(dirname(path))).includes(basename(path))
  ) {
    throw standardError('UnknownObject', `There is no object at ${path}`);
  }
  const Introspect = async (): Promise<string> =>
    introspectionXml(
      facets.map(({ shape }) => shape),
      await children(),
    );
  facets.push(standardFacet(INTROSPECTABLE, { Introspect }), PEER_FACET);
  return facets;
}

/** Throws a `BusError` for the caller. Anything else that it throws is a fault of Scampi's. */
export async function dispatch(
  call: Call,
  services: readonly BusService[],
  interfaceOf: InterfaceOf,
): Promise<Result> {
  const facets =
    call.interface === PEER.name ? [PEER_FACET] : await facetsAt(call.path, services, interfaceOf);
  const named = facets.filter(({ shape }) => !call.interface || shape.name === call.interface);
  if (named.length === 0) {
    throw standardError('UnknownInterface', `${call.path} has no interface ${call.interface}`);
  }
  for (const facet of named) {
    const method = facet.shape.methods.find(({ name }) => name === call.member);
    if (!method) continue;
    const expected = signatureOf(method.args.map(({ type }) => type));
    if (call.signature !== expected) {
      const takes = expected ? `the signature "${expected}"` : 'no argument';
      const got = call.signature ? `"${call.signature}"` : 'none';
      throw facet.errorOf(new InputError(`${method.name} takes ${takes}, but got ${got}`));
    }
    const args = method.args.map(({ type }, index) => fromWire(call.body[index], type));
    return { type: method.result, value: await invoke(facet, method.name, args) };
  }
  throw standardError('UnknownMethod', `${call.path} has no method ${call.member}`);
}
