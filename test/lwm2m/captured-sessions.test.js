import { existsSync, readFileSync } from 'node:fs';
import t from 'tap';
import { decodeMessage, encodeMessage } from '#dist/server/coap/wire.js';
import { parseLinks } from '#dist/server/lwm2m/link-format.js';
import { startWithClients } from '../helpers/device-side.js';
import { hex, valuesOf } from '../helpers/payloads.js';

const FILE = new URL('../../../shared/captures/sessions.json', import.meta.url);
const skip = !existsSync(FILE) && 'the captures of real clients are absent';

const FORMATS = {
  text: 0,
  opaque: 42,
  CBOR: 60,
  TLV: 11542,
  'link format': 40,
  'SenML JSON': 110,
  'SenML CBOR': 112,
  'LwM2M CBOR': 11544,
};

const conversationOf = (client) =>
  JSON.parse(readFileSync(FILE, 'utf8'))[client].map(({ from, hex: digits, note }) => {
    const bytes = hex(digits);
    return { ...decodeMessage(bytes), bytes, note, isClient: from === 'client' };
  });

const isRequest = ({ code }) => code.startsWith('0.') && code !== '0.00';

/** What the client sent, with its blocks joined and the path that it is about. */
function payloadsOf(conversation) {
  const paths = new Map();
  const payloads = [];
  let parts = [];
  for (const message of conversation) {
    const { isClient, token, uriPath = [], payload, block1, block2 } = message;
    if (!isClient && isRequest(message)) paths.set(token, `/${uriPath.join('/')}`);
    if (!isClient || payload.length === 0) continue;
    parts.push(payload);
    if ((block1 ?? block2)?.more) continue;
    const path = isRequest(message) ? '/' : paths.get(token);
    payloads.push({ ...message, path, payload: Buffer.concat(parts) });
    parts = [];
  }
  return payloads;
}

for (const client of ['wakaama', 'anjay', 'leshan']) {
  t.test(
    `every datagram of ${client} reads as its note says, and writes back`,
    { skip },
    async (t) => {
      for (const message of conversationOf(client)) {
        const { note, bytes, code, block1, block2, type } = message;
        const option = block1 ?? block2;
        const noted = /Block\d (\d+) of (\d+) bytes(, more)?/.exec(note);
        t.strictSame(
          [encodeMessage(message, message), code, type, option],
          [
            bytes,
            /^\d\.\d\d/.exec(note)?.[0] ?? code,
            /\((CON|NON)\)/.exec(note)?.[1] ?? type,
            noted
              ? { num: Number(noted[1]), more: Boolean(noted[3]), size: Number(noted[2]) }
              : undefined,
          ],
          note,
        );
      }
    },
  );

  t.test(`every payload of ${client} decodes to what its note says`, { skip }, async (t) => {
    for (const { contentFormat, path, payload, note } of payloadsOf(conversationOf(client))) {
      const named = /, (text|opaque|CBOR|TLV|link format|SenML \w+|LwM2M CBOR)/.exec(note)?.[1];
      t.equal(contentFormat, FORMATS[named ?? 'link format'], note);
      const values =
        contentFormat === 40 ? parseLinks(String(payload)) : valuesOf(contentFormat, path, payload);
      t.not(Object.keys(values).length, 0);
      for (const [, name, value] of note.matchAll(/(\/[\d/]+) = ("[^"]*"|[\d.]+)/g)) {
        t.equal(values[name], JSON.parse(value), name);
      }
    }
  });

  t.test(
    `the requests of ${client} get the right codes (int-101, int-102, int-103)`,
    { skip },
    async (t) => {
      const scampi = await startWithClients(t, { SCAMPI_AUTO_OBSERVE: '' });
      const device = await scampi.device();
      const conversation = conversationOf(client);
      let id;
      for (const request of conversation.filter((one) => one.isClient && isRequest(one))) {
        const captured = conversation.find((one) => !one.isClient && one.id === request.id);
        const isAtLocation = request.uriPath.length === 2;
        if (isAtLocation) device.send({ ...request, uriPath: ['rd', id] });
        else device.sendBytes(request.bytes);
        const { code, token, block1, locationPath } = await device.answerTo(request);
        id = locationPath?.[1] ?? id;
        // The server of the capture did not speak LwM2M 1.2.
        const expected = captured.code === '4.12' ? '2.01' : captured.code;
        t.strictSame(
          [code, token, block1],
          [expected, request.token, captured.block1],
          request.note,
        );
      }
      t.strictSame((await scampi.api.get('/api/rest')).body, []);
    },
  );
}
