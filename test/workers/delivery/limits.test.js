import t from 'tap';
import { DELIVERY_JOB, fitBatch } from '#dist/workers/delivery/job.js';
import { isRefusedForGood, retryAfterMs } from '#dist/workers/delivery/retry-policy.js';
import { START } from '../../helpers/clock.js';
import { startReceiver } from '../../helpers/receiver.js';
import { range, setUpDeliveries } from '../fixtures.js';

const HOUR_MS = 3_600_000;

t.test('reads Retry-After as seconds or a date, up to an hour', async (t) => {
  process.env.TZ = 'Asia/Tokyo';
  for (const [header, ms] of [
    ['30', 30_000],
    ['99999999999', HOUR_MS],
    ['Mon, 02 Mar 2026 09:17:00 GMT', 120_000],
    ['Monday, 02-Mar-26 09:17:00 GMT', 120_000],
    ['Mon Mar  2 09:17:00 2026', 120_000],
    ['Mon, 02 Mar 2026 09:00:00 GMT', 0],
    ['-5', 0],
    ['soon', 0],
    [undefined, 0],
  ]) {
    t.equal(retryAfterMs(header, START), ms, String(header));
  }
});

t.test('gives a message up at once, after an hour or not at all, by the status', async (t) => {
  const statuses = [301, 400, 401, 404, 408, 413, 422, 429, 500, 503, undefined];
  const givenUp = (ageMs) => statuses.filter((status) => isRefusedForGood({ status }, ageMs));
  t.strictSame(givenUp(HOUR_MS - 1), [400, 413, 422]);
  t.strictSame(givenUp(HOUR_MS), [301, 400, 401, 404, 413, 422]);
});

t.test('fills a batch up to 256 KiB, and with one message at least', async (t) => {
  const fitted = (...kibs) => fitBatch(kibs.map((kib) => ({ body: 'é'.repeat(kib * 512) }))).length;
  t.strictSame([fitted(), fitted(128, 128), fitted(128, 128, 1), fitted(300, 1)], [0, 2, 2, 1]);
});

t.test('ends a batch after a second, and says how far it got', async (t) => {
  const { queue, callClock } = await setUpDeliveries(t);
  const receiver = await startReceiver(t);
  receiver.respond = (_call, response) => callClock.advance({ ms: 400 }).then(() => response.end());
  const result = await queue.run(DELIVERY_JOB, {
    destination: { key: 'k', method: 'POST', url: receiver.url },
    messages: range(9).map((n) => ({ messageId: `${n}`, body: '{}' })),
  });
  t.strictSame(result, { delivered: 3 });
});
