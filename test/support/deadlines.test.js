import fc from 'fast-check';
import t from 'tap';
import { Deadlines } from '#dist/server/support/deadlines.js';
import { FakeClock } from '../helpers/clock.js';

const step = fc.record({
  action: fc.constantFrom('add', 'add', 'remove', 'wait'),
  item: fc.nat(9),
  ms: fc.integer({ min: -1500, max: 6000 }),
});

t.test('items fall due as in a plain list: once, in order, at the next full second', async (t) => {
  const property = fc.asyncProperty(
    fc.array(step, { maxLength: 60, size: 'max' }),
    async (steps) => {
      const clock = new FakeClock();
      const model = new Map();
      const dueAt = (item) => Math.ceil(model.get(item) / 1000) * 1000;
      let isRight = true;
      const deadlines = new Deadlines(clock, (item) => {
        isRight &&= dueAt(item) <= clock.now();
        isRight &&= [...model.keys()].every((other) => dueAt(other) >= dueAt(item));
        model.delete(item);
      });
      for (const { action, item, ms } of steps) {
        if (action === 'wait') {
          await clock.advance({ ms: Math.abs(ms) });
          isRight &&= [...model.keys()].every((other) => dueAt(other) > clock.now());
          continue;
        }
        deadlines.remove(item, model.get(item) ?? clock.now());
        model.delete(item);
        if (action === 'add') deadlines.add(item, model.set(item, clock.now() + ms).get(item));
      }
      return isRight && clock.pending.length <= 1;
    },
  );
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 200 }));
});

t.test('a mass expiry is spread over several turns, and loses nothing', async (t) => {
  const clock = new FakeClock();
  let due = 0;
  let dueInFirstTurn;
  const deadlines = new Deadlines(clock, () => {
    if (due++ === 0) queueMicrotask(() => (dueInFirstTurn = due));
  });
  for (let item = 0; item < 5000; item++) deadlines.add(item, clock.now() + 1000);
  await clock.advance({ seconds: 1 });
  t.strictSame([dueInFirstTurn, due], [2000, 5000]);
});

t.test('an item may be added again as it falls due, until the stop', async (t) => {
  const clock = new FakeClock();
  let due = 0;
  const deadlines = new Deadlines(clock, (item) => {
    due++;
    deadlines.add(item, clock.now() + 1000);
  });
  deadlines.add('item', clock.now() + 1000);
  await clock.advance({ seconds: 3 });
  deadlines.stop();
  deadlines.add('other', clock.now());
  await clock.advance({ seconds: 3 });
  t.equal(due, 3);
});
