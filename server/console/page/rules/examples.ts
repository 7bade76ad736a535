// What the forms start with: a sample event, and a rule that fires on it.
import type { Entity } from '../context/entity.js';
import { json } from '../lib/format.js';
import type { Fields } from '../ui/form.js';
import type { Rule } from './rule.js';

export type Sample = Pick<Entity, 'id' | 'type' | 'attributes'>;

export const MADE_UP: Sample = {
  id: 'Room1',
  type: 'Room',
  attributes: [{ name: 'temperature', type: 'Number', value: 31, metadata: [] }],
};

export const ACTIONS = {
  update: {
    type: 'update',
    parameters: { attributes: [{ name: 'alarm', type: 'Boolean', value: true }] },
  },
  post: {
    type: 'post',
    parameters: { url: 'https://app.example/alerts', json: { id: '${id}', rule: '${ruleName}' } },
  },
  email: {
    type: 'email',
    template: '${id} has met the rule ${ruleName}.',
    parameters: { to: 'ops@app.example', from: 'scampi@app.example', subject: 'Alarm of ${id}' },
  },
  sms: { type: 'sms', template: 'Alarm of ${id}', parameters: { to: '+447700900000' } },
};

/** In NGSI v2's normalized form. */
export function eventText({ id, type, attributes }: Sample): string {
  const shown = attributes.map(({ name, type, value, metadata }): [string, object] => [
    name,
    { type, value, ...(metadata.length > 0 && { metadata: Object.fromEntries(metadata) }) },
  ]);
  return json({ id, type, ...Object.fromEntries(shown) });
}

/** The first of those whose id, type and attributes the rule names most. */
export function likeliest(samples: Sample[], rule?: Rule): Sample | undefined {
  const condition = rule?.text ?? json(rule?.nosignal ?? '');
  const words = new Set(condition.match(/[\w:-]+/g));
  const score = ({ id, type, attributes }: Sample): number =>
    [id, type, ...attributes.map(({ name }) => name)].filter((name) => words.has(name)).length;
  return [...samples].sort((one, other) => score(other) - score(one))[0];
}

export function starterFor({ type, attributes }: Sample): Fields {
  const numeric = attributes.find(({ value }) => typeof value === 'number');
  const conditions = [`type = ${JSON.stringify(type)}`];
  if (numeric) {
    const name = `\`${numeric.name.replace(/[\\`]/g, '\\$&')}\``;
    conditions.push(`${name} >= ${numeric.value as number}`);
  }
  const attribute = (numeric ?? attributes[0])?.name ?? '';
  return {
    kind: 'epl',
    text: `select *\nfrom iotEvent\nwhere ${conditions.join(' and ')}`,
    nosignal: json({ attribute, type, idRegexp: '.*', reportInterval: 600, checkInterval: 1 }),
    action: json(ACTIONS.update),
  };
}
