// Scampi's own models, in specs/agile.
import { readFileSync } from 'node:fs';
import type { BusInterface } from './bus-interface.js';
import { faultLine } from './faults.js';
import type { Model } from './model.js';
import { readModel } from './read-model.js';
import { busInterfaceOf } from './to-bus.js';

const FOLDER = new URL('../../../../../specs/agile/', import.meta.url);

let devices: Model | undefined;
let shield: Model | undefined;
const interfaces = new Map<string, BusInterface>();

/** The objects and types that every model may use. */
export function knownModel(): Model {
  return (devices ??= readShipped('devices.yml'));
}

export function shippedInterface(modelName: string): BusInterface {
  let found = interfaces.get(modelName);
  if (!found) {
    const model = knownModel().objects.has(modelName)
      ? knownModel()
      : (shield ??= readShipped('makers-shield.yml'));
    const object = model.objects.get(modelName);
    if (!object) throw new Error(`specs/agile has no object ${modelName}`);
    found = busInterfaceOf(object, model);
    interfaces.set(modelName, found);
  }
  return found;
}

function readShipped(file: string): Model {
  const text = readFileSync(new URL(file, FOLDER), 'utf8');
  const { model, faults } = readModel([{ name: `specs/agile/${file}`, text }]);
  if (!model) throw new Error(faults.map(faultLine).join('\n'));
  return model;
}
