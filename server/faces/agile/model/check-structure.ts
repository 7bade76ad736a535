import { type Faults, quoted } from './faults.js';
import { innerTypes, type Model, type Slot, slotsOf, type Type } from './model.js';

// The limits of D-Bus on a signature.
const MAX_DEPTH = 32;
const MAX_SIGNATURE_LENGTH = 255;

interface Size {
  depth: number;
  signatureLength: number;
}

const LEAF: Size = { depth: 0, signatureLength: 1 };

/** Finds types that contain themselves or outgrow D-Bus. Returns those that are safe to follow. */
export function checkStructure(model: Model, faults: Faults): Set<string> {
  const measurer = new Measurer(model, faults);
  const sound = new Set([...model.knownTypes.keys()].filter((name) => measurer.named(name, 0)));
  for (const object of model.objects.values()) {
    for (const slot of slotsOf(object)) measurer.slot(slot, 0);
    for (const { name, args } of [...object.methods, ...object.signals]) {
      const sizes = args.map((arg) => measurer.slot(arg, 0) ?? LEAF);
      if (totalLength(sizes) <= MAX_SIGNATURE_LENGTH) continue;
      faults.error(args[0]!.at, tooLong(name));
    }
  }
  return sound;
}

/** A size is undefined where a fault has been reported. */
class Measurer {
  readonly #sizes = new Map<string, Size | undefined>();
  readonly #trail: Slot[] = [];

  constructor(
    private readonly model: Model,
    private readonly faults: Faults,
  ) {}

  named(name: string, level: number): Size | undefined {
    if (this.#sizes.has(name)) return this.#sizes.get(name);
    const slot = this.model.knownTypes.get(name);
    if (!slot) return undefined;
    if (this.#trail.includes(slot)) {
      const circle = this.#trail.slice(this.#trail.indexOf(slot));
      // The circle may lead through a known type, which is not the one to blame.
      const own = circle.findIndex((it) => this.model.types.has(it.name));
      const names = [...circle.slice(own), ...circle.slice(0, own + 1)].map((it) => it.name);
      const way = names.map(quoted).join(' > ');
      this.faults.error(circle[own]!.at, `the type ${quoted(names[0]!)} contains itself: ${way}`);
      return undefined;
    }
    // A name for another name is a level too, or a chain of them would have no limit.
    const step = slot.type.kind === 'named' ? 1 : 0;
    const size = this.slot(slot, level, step);
    this.#sizes.set(name, size);
    return size;
  }

  slot(slot: Slot, level: number, step = 0): Size | undefined {
    this.#trail.push(slot);
    const size = this.#type(slot.type, level + step);
    const depth = (size?.depth ?? 0) + step;
    if (depth > MAX_DEPTH) this.#tooDeep();
    this.#trail.pop();
    if (!size || depth > MAX_DEPTH) return undefined;
    if (size.signatureLength <= MAX_SIGNATURE_LENGTH) return { ...size, depth };
    this.faults.error(slot.at, tooLong(slot.name));
    return undefined;
  }

  #type(type: Type, level: number): Size | undefined {
    if (level > MAX_DEPTH) return this.#tooDeep();
    if (type.kind === 'named') return this.named(type.name, level);
    if (type.kind !== 'record' && type.kind !== 'array') return LEAF;
    const sizes = innerTypes(type).map((inner) => this.#type(inner, level + 1));
    if (!sizes.every((size) => size !== undefined)) return undefined;
    const depth = 1 + sizes.reduce((most, size) => Math.max(most, size.depth), 0);
    const isRecord = type.kind === 'record';
    if (type.isOpen) return { depth, signatureLength: (isRecord ? 'a{sv}' : 'av').length };
    return { depth, signatureLength: totalLength(sizes) + (isRecord ? '()' : 'a').length };
  }

  #tooDeep(): undefined {
    const { name, at } = this.#trail[0]!;
    this.faults.error(at, `the types in ${quoted(name)} nest more than ${MAX_DEPTH} levels deep`);
    return undefined;
  }
}

function totalLength(sizes: Size[]): number {
  return sizes.reduce((sum, size) => sum + size.signatureLength, 0);
}

function tooLong(name: string): string {
  return `the D-Bus signature of ${quoted(name)} has more than ${MAX_SIGNATURE_LENGTH} characters`;
}
