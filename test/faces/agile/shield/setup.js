import { formatPath } from '#dist/server/lwm2m/path.js';
import { eventually } from '../../../helpers/basics.js';
import { Variant, startDbus } from '../../../helpers/dbus.js';
import { decode } from '../../../helpers/payloads.js';
import { startScampi } from '../../../helpers/scampi.js';

export const ENDPOINT = 'board';
export const NAMES = ['iot.agile.MakersShield', 'iot.agile.Feature', 'iot.agile.Protocol'];

const SENML_JSON = 110;
const SENML_KEYS = { number: 'v', string: 'vs', boolean: 'vb' };

const targetAt = (name, ...below) => ({
  destination: `iot.agile.${name}`,
  interface: `iot.agile.${name}`,
  path: ['/iot/agile', name, ...below].join('/'),
});

export const SHIELD = targetAt('MakersShield');
export const feature = (name) => targetAt('Feature', name);
export const radio = (name, socket = 'socket0') => targetAt('Protocol', name, socket);

function variantOf(value) {
  if (value instanceof Variant) return value;
  const signature = { string: 's', number: 'i', boolean: 'b', object: 'ai' }[typeof value];
  return new Variant(signature, value);
}

const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value)]));

export async function startShield(t) {
  const dbus = await startDbus(t);
  const scampi = await startScampi(t, {
    SCAMPI_FACES: 'agile',
    SCAMPI_DBUS_ADDRESS: dbus.address,
    SCAMPI_SHIELD_ENDPOINT: ENDPOINT,
    SCAMPI_AUTO_OBSERVE: '',
  });
  const client = await dbus.client();
  const untilServed = () => Promise.all(NAMES.map(client.untilOwned));
  await untilServed();

  /** Takes and gives an `a{sv}` as a plain object. */
  async function call(target, member, options) {
    const args = options ? ['a{sv}', mapValues(options, variantOf)] : [];
    const answer = await client.call(target, member, ...args);
    return typeof answer === 'object' ? mapValues(answer, ({ value }) => value) : answer;
  }
  return { dbus, scampi, client, call, untilServed };
}

/** `name: message` of a call's error. */
export const errorOf = (call) =>
  call.then(
    () => 'no error',
    ({ type, text }) => `${type}: ${text}`,
  );

/** A client with just these resources, by path. `during` has it serve until a call has ended. */
export async function boardWith(scampi, values, registration = {}) {
  const instances = new Set(Object.keys(values).map((path) => `<${path.replace(/\/\d+$/, '')}>`));
  const links = ['</3/0>', ...instances].join();
  const device = await scampi.registered(ENDPOINT, { links, lwm2m: '1.1', ...registration });
  const requests = [];

  function contentAt(path) {
    const records = Object.entries(values)
      .filter(([name]) => `${name}/`.startsWith(`${path}/`))
      .map(([n, value]) => ({ n, [SENML_KEYS[typeof value]]: value }));
    if (records.length === 0) return { code: '4.04' };
    return { contentFormat: SENML_JSON, payload: JSON.stringify(records) };
  }

  function write({ path, contentFormat, payload }) {
    const readings = decode(contentFormat, path, payload, { links });
    if (!readings.every((one) => formatPath(one.path) in values)) return { code: '4.04' };
    for (const one of readings) values[formatPath(one.path)] = one.value;
    return { code: '2.04' };
  }

  async function serve() {
    const request = await device.nextRequest();
    requests.push(request);
    const answer = request.code === '0.01' ? contentAt(request.path) : write(request);
    device.reply(request, request.observe === 0 ? { ...answer, observe: 1 } : answer);
    return request;
  }

  async function during(call) {
    let hasEnded = false;
    const end = () => (hasEnded = true);
    call.then(end, end);
    const isAsked = () => device.untaken.some(({ type }) => type === 'CON');
    while (!hasEnded) {
      await eventually(() => hasEnded || isAsked(), 'a request, or the end of the call');
      if (isAsked()) await serve();
    }
    return call;
  }
  return { device, values, requests, serve, during };
}
