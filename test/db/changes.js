import { START } from '../helpers/clock.js';

export const TEMPERATURE = [3303, 0, 5700];
export const HUMIDITY = [3304, 0, 5700];

export const registration = (endpoint, more = {}) => ({
  endpoint,
  id: `id-${endpoint}`,
  address: '127.0.0.1',
  port: 56830,
  version: '1.1',
  lifetimeSeconds: 120,
  binding: 'U',
  queueMode: false,
  links: '</3303/0>',
  registeredAt: START,
  updatedAt: START,
  ...more,
});

export const registered = (endpoint, more) => ({
  kind: 'registered',
  endpoint,
  registration: registration(endpoint, more),
});

/** A temperature, unless `more` says otherwise. */
export const reported = (endpoint, time, value, more = {}) => ({
  kind: 'value',
  endpoint,
  path: TEMPERATURE,
  type: 'FLOAT',
  value,
  time,
  ...more,
});

export const delivery = (key, body, createdAt = START) => ({
  kind: 'delivery',
  delivery: {
    messageId: 'message-1',
    endpoint: 'spot-1',
    destination: { key, method: 'POST', url: 'http://127.0.0.1/co' },
    body,
    createdAt,
  },
});

export const entityKey = (id, more = {}) => ({
  service: 'city',
  servicePath: '/',
  id,
  type: 'Spot',
  ...more,
});
export const seriesKey = (id, more) => entityKey(id, { attribute: 'level', ...more });

/** Saves one attribute. */
export const entitySaved = (id, time, value, name = 'level') => ({
  kind: 'entity-saved',
  key: entityKey(id),
  rank: 1,
  time,
  saved: [{ name, type: 'Number', value, metadata: [], createdAt: time, modifiedAt: time }],
});

export const sampled = ({ attribute, ...key }, time, value, type = 'Number') => ({
  kind: 'samples',
  key,
  samples: [{ name: attribute, type, value, time }],
});

export const range = (count) => Array.from({ length: count }, (_, index) => index);
