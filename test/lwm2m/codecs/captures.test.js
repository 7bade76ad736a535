import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'coap-packet';
import t from 'tap';
import { parseLinks } from '#dist/server/lwm2m/link-format.js';
import { formatPath, parsePath } from '#dist/server/lwm2m/path.js';
import { contextOf, decode, hex, valuesOf } from '../../helpers/payloads.js';

const FOLDER = new URL('../../../../shared/captures/', import.meta.url);
const skip = !existsSync(FOLDER) && 'the captures of real clients are absent';
const load = (name) => JSON.parse(readFileSync(new URL(name, FOLDER), 'utf8'));

const isLinks = ({ operation }) => ['register', 'update', 'discover'].includes(operation);
const titleOf = (entry) =>
  `${entry.client} ${entry.operation} ${entry.path} as ${entry.contentFormat}`;

/** The built-in model, and for the clients' test objects the types that the capture states. */
function modelOf(expected) {
  const { model } = contextOf('/');
  const stated = new Map();
  for (const [name, { type, value, guessed }] of Object.entries(expected)) {
    const [objectId, , resourceId, instanceId] = parsePath(name);
    if (guessed || model.object(objectId)) continue;
    const multiple = instanceId !== undefined || typeof value === 'object';
    stated.set(`${objectId}/${resourceId}`, { type, multiple });
  }
  return { ...model, resource: (o, r) => stated.get(`${o}/${r}`) ?? model.resource(o, r) };
}

t.test('decodes every captured payload to its expected values', { skip }, async (t) => {
  for (const entry of load('payloads.json').filter((entry) => !isLinks(entry))) {
    const options = { model: modelOf(entry.expected) };
    const readings = decode(
      entry.contentFormat ?? undefined,
      entry.path,
      hex(entry.payloadHex),
      options,
    );
    const found = {};
    for (const { path, type, value, time } of readings.toSorted((a, b) => a.time - b.time)) {
      const name = formatPath(path);
      (found[name] ??= []).push({
        type: entry.expected[name]?.guessed ? 'any' : type,
        value: value ?? {},
        time,
      });
    }
    const wanted = {};
    for (const [name, { earlier = [], ...last }] of Object.entries(entry.expected)) {
      const inOrder = [...earlier, last].sort(
        (a, b) => Date.parse(a.timestamp) - Date.parse(b.timestamp),
      );
      wanted[name] = inOrder.map(({ value, timestamp }, index) => {
        const time = timestamp && Date.parse(timestamp);
        const foundTime = found[name]?.[index]?.time;
        return {
          type: last.guessed ? 'any' : last.type,
          value,
          time: Math.abs(foundTime - time) <= 1 ? foundTime : time,
        };
      });
    }
    t.strictSame(found, wanted, titleOf(entry));
  }
});

t.test('reads the links of every captured registration and Discover', { skip }, async (t) => {
  for (const entry of load('payloads.json').filter(isLinks)) {
    t.strictSame(
      Object.fromEntries(
        parseLinks(hex(entry.payloadHex).toString()).map((link) => [
          link.url,
          { type: 'LINK', value: link.attributes },
        ]),
      ),
      entry.expected,
      titleOf(entry),
    );
  }
});

/** The answers of a conversation that came in one piece and hold values, with their paths. */
function answersOf(client) {
  const paths = new Map();
  const answers = [];
  for (const datagram of load('sessions.json')[client]) {
    const { code, token, options, payload } = parse(hex(datagram.hex));
    const option = (name) => options.filter((each) => each.name === name).map(({ value }) => value);
    if (datagram.from === 'server' && code.startsWith('0.') && code !== '0.00') {
      paths.set(token.toString('hex'), `/${option('Uri-Path').join('/')}`);
    } else if (datagram.from === 'client' && code === '2.05' && option('Block2').length === 0) {
      const format = option('Content-Format')[0]?.reduce((sum, byte) => sum * 256 + byte, 0);
      if (format !== 40)
        answers.push({
          format,
          path: paths.get(token.toString('hex')),
          payload,
          note: datagram.note,
        });
    }
  }
  return answers;
}

t.test('finds values in every answer of the captured conversations', { skip }, async (t) => {
  for (const client of ['wakaama', 'anjay', 'leshan']) {
    for (const { format, path, payload, note } of answersOf(client)) {
      t.equal(
        decode(format, path, payload).length > 0,
        payload.length > 2 || parsePath(path).length > 2,
        `${client}: ${note}`,
      );
    }
  }
});

t.test("reads Anjay's LwM2M CBOR as the SenML CBOR of the same request", { skip }, async (t) => {
  const answers = answersOf('anjay');
  const indexes = [...answers.keys()].filter((index) => answers[index].format === 11544);
  t.equal(indexes.length, 5);
  for (const index of indexes) {
    const [senml, own] = [answers[index - 1], answers[index]];
    t.strictSame(
      decode(11544, own.path, own.payload),
      decode(112, senml.path, senml.payload),
      own.path,
    );
  }
});

t.test("reads Anjay's untagged time and Wakaama's padded base64", { skip }, async (t) => {
  const noted = (client, words) => {
    const { format, path, payload } = answersOf(client).find(({ note }) => note.includes(words));
    return valuesOf(format, path, payload);
  };
  t.strictSame(noted('anjay', 'without tag'), { '/3/0/13': '2026-12-21T06:05:06Z' });
  t.strictSame(noted('wakaama', 'padded base64'), { '/6/0/4': '20000000ff' });
});
