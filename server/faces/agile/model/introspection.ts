// The introspection format of the D-Bus specification.
import type { BusField, BusInterface, BusMember, BusProperty } from './bus-interface.js';
import { escapeMarkup } from './markup.js';

const DOCTYPE = [
  '<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"',
  ' "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">',
];

export function introspectionXml(
  interfaces: readonly BusInterface[],
  children: readonly string[] = [],
): string {
  const nodes = children.flatMap((name) => element('node', { name }));
  const root = element('node', {}, [...interfaces.flatMap(interfaceLines), ...nodes]);
  return [...DOCTYPE, ...root, ''].join('\n');
}

/** As an AGILE gateway serves it: each property is also a method with no argument. */
export function withPropertyMethods(described: BusInterface): BusInterface {
  const getters = described.properties.map(({ name, type }) => ({ name, args: [], result: type }));
  return { ...described, methods: [...getters, ...described.methods] };
}

function interfaceLines({ name, methods, properties, signals }: BusInterface): string[] {
  return element('interface', { name }, [
    ...methods.flatMap(methodLines),
    ...properties.flatMap(propertyLines),
    ...signals.flatMap(({ name, args }) => element('signal', { name }, argumentLines(args))),
  ]);
}

function methodLines({ name, args, result }: BusMember): string[] {
  return element('method', { name }, [
    ...argumentLines(args, { direction: 'in' }),
    ...argumentLines(result ? [{ name: 'return', type: result }] : [], { direction: 'out' }),
  ]);
}

function propertyLines({ name, type, isWritable, isWriteOnly }: BusProperty): string[] {
  const access = isWriteOnly ? 'write' : isWritable ? 'readwrite' : 'read';
  return element('property', { name, type: type.signature, access });
}

function argumentLines(args: readonly BusField[], more: Record<string, string> = {}): string[] {
  return args.flatMap(({ name, type }) => element('arg', { name, type: type.signature, ...more }));
}

function element(tag: string, attributes: Record<string, string>, inner: string[] = []): string[] {
  const pairs = Object.entries(attributes).map(([key, text]) => ` ${key}="${escapeMarkup(text)}"`);
  const start = `<${tag}${pairs.join('')}`;
  if (inner.length === 0) return [`${start}/>`];
  return [`${start}>`, ...inner.map((line) => `  ${line}`), `</${tag}>`];
}
