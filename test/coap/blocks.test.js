import fc from 'fast-check';
import t from 'tap';
import { MAX_BODY_BYTES } from '#dist/server/coap/message.js';
import { transfer } from '#dist/server/coap/transfer.js';
import { peerAt } from '#dist/server/coap/transport.js';
import { MAX_UPLOADS, Uploads } from '#dist/server/coap/uploads.js';
import { FakeClock } from '../helpers/clock.js';

const RUNS = { seed: 7959, numRuns: 200 };

const body = fc.uint8Array({ minLength: 1, maxLength: 3000, size: 'max' }).map(Buffer.from);
const size = fc.constantFrom(16, 32, 64, 128, 256, 512, 1024);
const peer = (port) => peerAt('127.0.0.1', port);

function cut(whole, offset, size) {
  const option = { num: offset / size, more: offset + size < whole.length, size };
  return { option, payload: whole.subarray(offset, offset + size) };
}

t.test('joins interleaved uploads whose blocks shrink and are repeated', async (t) => {
  const sender = fc.record({ body, size, port: fc.nat(1) });
  const moves = fc.infiniteStream(fc.record({ who: fc.nat(), twist: fc.nat(9) }));
  const property = fc.property(fc.array(sender, { maxLength: 4 }), moves, (given, moves) => {
    const uploads = new Uploads(new FakeClock());
    const senders = given.map((one, n) => ({ ...one, uriPath: [`path${n}`], offset: 0 }));
    while (senders.length > 0) {
      const { who, twist } = moves.next().value;
      const one = senders[who % senders.length];
      if (twist === 0) one.size = Math.max(16, one.size / 2);
      const { option, payload } = cut(one.body, one.offset, one.size);
      const message = { code: '0.02', uriPath: one.uriPath, payload };
      const { whole, answer } = uploads.add(message, option, peer(one.port));
      if (option.more ? answer?.code !== '2.31' : !whole?.payload.equals(one.body)) return false;
      if (whole) senders.splice(who % senders.length, 1);
      else if (twist !== 1) one.offset += one.size;
    }
    return true;
  });
  t.doesNotThrow(() => fc.assert(property, RUNS));
});

t.test('blocks in any order give a refusal or the body, never one with a hole', async (t) => {
  const whole = Buffer.from(Array.from({ length: 70 }, (_, n) => n + 1));
  const property = fc.property(fc.array(fc.nat(4), { maxLength: 60, size: 'max' }), (numbers) => {
    const uploads = new Uploads(new FakeClock());
    let held = 0;
    return numbers.every((num) => {
      const { option, payload } = cut(whole, 16 * num, 16);
      const progress = uploads.add({ code: '0.02', payload }, option, peer(1));
      const isGap = num > held;
      held = isGap || num === 4 ? 0 : num === 0 ? 1 : Math.max(held, num + 1);
      if (isGap) return progress.answer.code === '4.08';
      return num === 4 ? progress.whole.payload.equals(whole) : progress.answer.code === '2.31';
    });
  });
  t.doesNotThrow(() => fc.assert(property, RUNS));
});

/** Stands for the exchanges with a device that answers at once. */
const deviceThat = (answer) => ({
  route: {},
  exchanges: {
    request: async (_route, request) => ({ payload: Buffer.alloc(0), ...answer(request) }),
  },
});

t.test('a body goes out and comes back whole, whichever sizes the device asks for', async (t) => {
  const wishes = fc.infiniteStream(size);
  const property = fc.asyncProperty(body, wishes, async (whole, wishes) => {
    let received = Buffer.alloc(0);
    const device = deviceThat(({ code, block1, block2 = { num: 0, size: 1024 }, payload }) => {
      const wish = wishes.next().value;
      if (code === '0.01') {
        const part = cut(received, block2.num * block2.size, Math.min(wish, block2.size));
        return { code: '2.05', block2: part.option, payload: part.payload };
      }
      if (block1 && block1.num * block1.size !== received.length) return { code: '4.08' };
      received = Buffer.concat([received, payload]);
      return block1?.more ? { code: '2.31', block1: { ...block1, size: wish } } : { code: '2.04' };
    });
    const written = await transfer({ ...device, request: { code: '0.03', payload: whole } });
    const read = await transfer({ ...device, request: { code: '0.01' } });
    return written.code === '2.04' && read.payload.equals(whole);
  });
  await t.resolves(fc.assert(property, RUNS));
});

t.test('an answer that has no end is given up at the limit of a body', async (t) => {
  let blocks = 0;
  const device = deviceThat(() => ({
    code: '2.05',
    block2: { num: blocks++, more: true, size: 1024 },
    payload: Buffer.alloc(1024),
  }));
  await t.rejects(transfer({ ...device, request: { code: '0.01' } }), /larger than 1048576/);
  t.equal(blocks, 1025);
});

function uploadsOn(clock) {
  const uploads = new Uploads(clock);
  const payload = Buffer.alloc(1024);
  return (port, num, size = 1024) => {
    const message = { code: '0.02', payload: payload.subarray(0, size) };
    return uploads.add(message, { num, more: true, size }, peer(port)).answer;
  };
}

t.test('X04: uploads past the limit for all peers get 5.03, until some are freed', async (t) => {
  const clock = new FakeClock();
  const send = uploadsOn(clock);
  const codes = Array.from({ length: MAX_UPLOADS }, (_, port) => send(port, 0, 16).code);
  t.strictSame([...new Set(codes)], ['2.31']);
  t.match(send(MAX_UPLOADS, 0, 16), { code: '5.03', maxAge: Number });
  await clock.advance({ seconds: 248 });
  t.equal(send(MAX_UPLOADS, 0, 16).code, '2.31');
});

t.test('X04: uploads get 4.13 past 1 MiB each, and 5.03 past 64 MiB in all', async (t) => {
  const send = uploadsOn(new FakeClock());
  for (let port = 0; port < 64; port++) for (let num = 0; num < 1024; num++) send(port, num);
  t.equal(send(64, 0).code, '5.03');
  t.has(send(0, 1024), { code: '4.13', size1: MAX_BODY_BYTES });
  t.equal(send(64, 0).code, '2.31', 'the refused one was freed');
});
