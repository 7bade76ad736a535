import t from 'tap';
import { systemClock } from '#dist/server/support/clock.js';

t.test('calls back at once for a time gone by, and not at all once cancelled', async (t) => {
  const calls = [];
  systemClock.setTimer(0, () => calls.push('cancelled')).cancel();
  systemClock.setTimer(-5, () => calls.push('overdue'));
  const distant = systemClock.setTimer(2 ** 32 * 1000, () => calls.push('distant'));
  await new Promise((resolve) => systemClock.setTimer(5, resolve));
  distant.cancel();
  t.same(calls, ['overdue']);
});

t.test('waits out a delay beyond the limit of setTimeout in parts', async (t) => {
  const parts = [];
  const { setTimeout } = globalThis;
  globalThis.setTimeout = (callback, delayMs, ...args) => {
    parts.push(delayMs);
    callback(...args);
  };
  systemClock.setTimer(2 ** 32, () => parts.push('called'));
  globalThis.setTimeout = setTimeout;
  t.same(parts, [2 ** 31 - 1, 2 ** 31 - 1, 2, 'called']);
});
