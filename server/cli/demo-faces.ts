// What the demo adds where the IoT Agent is on.
import type { Server } from '@hapi/hapi';
import { FIRST_ENDPOINT } from '../simulator/fleet.js';
import { StartupError } from '../support/errors.js';
import type { FaceName } from './face-settings.js';

/** Gives the command line that calls a path. */
export type Curl = (path: string, more?: string) => string;

type Paths = Record<string, [object: number, instance: number, resource: number]>;

const TYPE = 'SmartSpot';
const RESOURCE = '/smartspot';
const TENANCY = { 'Fiware-Service': 'SmartSpot', 'Fiware-ServicePath': '/smartspot' };

const ACTIVE: Paths = {
  temperature: [3303, 0, 5700],
  humidity: [3304, 0, 5700],
  NO2: [3325, 0, 5700],
  SO2: [3325, 1, 5700],
  O3: [3325, 2, 5700],
  H2S: [3325, 3, 5700],
  CO: [3325, 4, 5700],
  nearDevicesMinute: [10001, 0, 1],
  nearDevicesTenMinutes: [10001, 0, 2],
  nearDevicesHour: [10001, 0, 3],
};

const LAZY: Paths = {
  batteryLevel: [3, 0, 9],
  latitude: [6, 0, 0],
  longitude: [6, 0, 1],
  noise: [3324, 0, 5700],
  physicalUrl: [10000, 0, 0],
};

const attributesOf = (paths: Paths): object[] =>
  Object.entries(paths).map(([name, path]) => ({
    name,
    type: name === 'physicalUrl' ? 'Text' : 'Number',
    object_id: `/${path.join('/')}`,
  }));

/** It only writes to the entity, and does not name what it writes, so it cannot trigger itself. */
const RULE = {
  name: 'mark_warm',
  description: 'Marks a Smart Spot that measures more than 25 °C',
  text: `select *, temperature > 25 as isWarm\nfrom iotEvent(type = "${TYPE}")\nwhere temperature is not null`,
  action: {
    type: 'update',
    parameters: { attributes: [{ name: 'warm', type: 'Boolean', value: '${isWarm}' }] },
  },
};

/** Makes the Smart Spots' group and their rule, and has their bootstrap send them to the group. */
export async function provisionSpots(
  http: Server,
  password: string,
  coapUrl: string,
  faces: readonly FaceName[],
): Promise<void> {
  const authorization = `Basic ${Buffer.from(`admin:${password}`).toString('base64')}`;
  async function call(method: string, url: string, payload: object): Promise<void> {
    const headers = { ...TENANCY, authorization };
    const answer = await http.inject({ method, url, headers, payload });
    if (answer.statusCode < 300) return;
    throw new StartupError(`The demo's ${method} ${url} was refused: ${answer.payload}`);
  }
  const [attributes, lazy] = [ACTIVE, LAZY].map(attributesOf);
  const group = { resource: RESOURCE, apikey: '', type: TYPE, attributes, lazy };
  await call('POST', '/iot/services', { services: [group] });
  if (faces.includes('perseo')) await call('POST', '/perseo/rules', RULE);
  await call('PUT', '/api/bootstrap/HOP*', { server: coapUrl + RESOURCE, lifetime: 120 });
}

/** The calls to try on those of the faces that are on. */
export function facesTour(faces: readonly FaceName[], curl: Curl, receiverHost: string): string {
  const headers = Object.entries(TENANCY).map(([name, value]) => `-H '${name}: ${value}'`);
  const id = `${FIRST_ENDPOINT}:${TYPE}`;
  const subscription = JSON.stringify({
    description: 'CO of the first Smart Spot',
    subject: { entities: [{ id, type: TYPE }], condition: { attrs: ['CO'] } },
    notification: {
      http: { url: `http://${receiverHost}/co` },
      attrs: ['CO'],
      attrsFormat: 'keyValues',
    },
  });
  const steps: [face: FaceName, title: string, path: string, body?: string][] = [
    ['iot-agent', 'The group that makes each device an entity', '/iot/services'],
    [
      'orion',
      'The entities; their lazy attributes are read from the devices',
      '/orion/v2/entities?options=keyValues&limit=50',
    ],
    ['orion', 'Their type, with its attributes', '/orion/v2/types'],
    ['orion', 'Have each change of CO posted', '/orion/v2/subscriptions', subscription],
    [
      'quantumleap',
      'The history of CO, as QuantumLeap gives it',
      `/quantumleap/v2/entities/${id}/attrs/CO?lastN=10`,
    ],
    [
      'sth',
      'The history of CO, as STH-Comet gives it',
      `/sth/STH/v2/entities/${id}/attrs/CO?type=${TYPE}&lastN=10`,
    ],
    ['perseo', 'The rule that sets the attribute warm, with its last firing', '/perseo/rules'],
  ];
  return steps
    .filter(([face]) => faces.includes(face))
    .map(([, title, path, body]) => {
      const data = body ? [`-H 'Content-Type: application/json' -d '${body}'`] : [];
      return `\n# ${title}\n${curl(path, [...headers, ...data].join(' '))}\n`;
    })
    .join('');
}
