import fc from 'fast-check';
import t from 'tap';
import { AnsweredMessages } from '#dist/server/coap/answered-messages.js';
import { fingerprintOf, shortKey } from '#dist/server/coap/fingerprint.js';
import { EXCHANGE_LIFETIME_MS, refusal } from '#dist/server/coap/message.js';

const ANSWERS = [
  { code: '2.04' },
  { code: '2.01', locationPath: ['rd', 'a'] },
  { code: '2.01', locationPath: ['rd', 'b'] },
  { code: '2.31', block1: { num: 1, more: true, size: 16 } },
  refusal('4.00', 'One reason'),
  refusal('4.00', 'Another reason'),
];

function start() {
  const clock = { ms: 0, now: () => clock.ms };
  return { clock, answered: new AnsweredMessages(clock) };
}

t.test("remembers as a plain map does, for an exchange's lifetime and no longer", async (t) => {
  const step = fc.record({
    // Few values, so that slots collide.
    message: fc.record({
      high: fc.constantFrom(-1, 0),
      low: fc.constantFrom(-1, 0, 1024),
      messageId: fc.constantFrom(0, 65_535),
    }),
    answer: fc.constantFrom(...ANSWERS),
    waitMs: fc.oneof(fc.nat(2000), fc.nat(60_000), fc.nat(300_000)),
    commitMs: fc.nat(20_000),
  });
  const property = fc.property(fc.array(step, { maxLength: 80, size: 'max' }), (steps) => {
    const { clock, answered } = start();
    const model = new Map();
    return steps.every(({ message, answer, waitMs, commitMs }) => {
      clock.ms += waitMs;
      const key = JSON.stringify(message);
      const found = answered.get(message);
      const overMs = clock.ms - (model.get(key)?.at ?? -Infinity) - EXCHANGE_LIFETIME_MS;
      if (found) return overMs < 1000 && found === model.get(key).answer;
      clock.ms += commitMs;
      answered.add(message, answer);
      model.set(key, { answer, at: clock.ms });
      return overMs > 0;
    });
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 45, numRuns: 500 }));
});

t.test('tells apart the messages of many peers as its table grows', async (t) => {
  const { answered } = start();
  const messages = Array.from({ length: 50_000 }, (_, n) =>
    fingerprintOf('127.0.0.1', n % 500, Buffer.from([0x40, 2, 0, Math.floor(n / 500)])),
  );
  const answerOf = (n) => (n % 2 === 0 ? ANSWERS[n % ANSWERS.length] : undefined);
  messages.forEach((message, n) => answerOf(n) && answered.add(message, answerOf(n)));
  t.ok(messages.every((message, n) => answered.get(message) === answerOf(n)));
  t.equal(new Set(messages.map(shortKey)).size, messages.length);
});

t.test('keeps only the code of refusals once their words are too many', async (t) => {
  const { answered } = start();
  const message = (n) => ({ high: 0, low: n, messageId: n });
  for (let n = 0; n < 5000; n++) answered.add(message(n), refusal('4.00', `Reason ${n}`));
  t.strictSame(answered.get(message(0)), refusal('4.00', 'Reason 0'));
  t.strictSame(answered.get(message(4999)), { code: '4.00' });
});
