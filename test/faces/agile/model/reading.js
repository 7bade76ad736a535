import { faultLine } from '#dist/server/faces/agile/model/faults.js';
import { readModel } from '#dist/server/faces/agile/model/read-model.js';
import { knownModel } from '#dist/server/faces/agile/model/shipped.js';

export const LAMP = `org.example.Lamp:
  Level: {type: Number, access: [r, s]}
  Dim: {args: {to: Number, mode: {type: Fade, default: SOFT}}, return: void, reference: Level}
Fade: {type: Enum, fields: [SOFT, HARD]}
`;

/** Reads the texts as a.yml, b.yml and so on. */
export function read(...texts) {
  const files = texts.map((text, index) => ({ name: `${'abc'[index]}.yml`, text }));
  const { model, faults } = readModel(files, knownModel());
  return { model, lines: faults.map(faultLine) };
}

/** Each member of an interface in a few characters, such as `Read(s)x` or `Name:s`. */
export function outline({ methods, properties, signals }) {
  const call = ({ name, args, result }) =>
    `${name}(${args.map(({ type }) => type.signature).join('')})${result?.signature ?? ''}`;
  return [
    ...properties.map(({ name, type }) => `${name}:${type.signature}`),
    ...methods.map(call),
    ...signals.map((signal) => `!${call(signal)}`),
  ].join(' ');
}
