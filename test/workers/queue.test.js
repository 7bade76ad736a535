import t from 'tap';
import { eventually } from '../helpers/basics.js';
import { ANYWHERE, gate, HERE, onBothBackEnds, openQueue, range } from './fixtures.js';

onBothBackEnds(t, (t, redisUrl) => {
  for (const kind of [ANYWHERE, HERE]) {
    t.test(`passes input and output of a job that runs ${kind.runs} through JSON`, async (t) => {
      const queue = await openQueue(t, { redisUrl });
      queue.process(kind, async (input) => input && { got: input, type: typeof input.date });
      const date = new Date(0);
      t.strictSame(await queue.run(kind, { date }), {
        got: { date: date.toJSON() },
        type: 'string',
      });
      t.equal(await queue.run(kind, undefined), undefined);
      t.equal(await queue.run(kind, null), null);
      t.equal(queue.fault(), undefined);
    });

    t.test(`rejects a job that throws ${kind.runs}, and does not run it again`, async (t) => {
      const queue = await openQueue(t, { redisUrl });
      const seen = [];
      queue.process(kind, async (n) => {
        seen.push(n);
        if (n === 1) throw new Error('No luck');
      });
      await t.rejects(queue.run(kind, 1), { message: 'No luck' });
      await queue.run(kind, 2);
      t.strictSame(seen, [1, 2]);
    });
  }

  t.test('runs a job while two thousand others wait for their devices', async (t) => {
    const queue = await openQueue(t, { redisUrl });
    const silence = gate();
    let started = 0;
    queue.process(HERE, async (n) => {
      started++;
      if (n !== 'quick') await silence.opened;
      return n;
    });
    const slow = Promise.all(range(2000).map((n) => queue.run(HERE, n)));
    await eventually(() => started === 2000);
    t.equal(await queue.run(HERE, 'quick'), 'quick');
    silence.open();
    t.strictSame(await slow, range(2000));
  });

  t.test('refuses a job for this process where it has no processor', async (t) => {
    const queue = await openQueue(t, { redisUrl });
    await t.rejects(queue.run(HERE, 1), /no processor for here jobs/);
  });

  t.test('finishes a running job on close, and takes no more', async (t) => {
    const queue = await openQueue(t, { redisUrl });
    const [started, release] = [gate(), gate()];
    const order = [];
    queue.process(HERE, async () => {
      started.open();
      order.push(await release.opened);
      return 'result';
    });
    const running = queue.run(HERE, 1);
    await started.opened;
    const closed = queue.close().then(() => order.push('closed'));
    await t.rejects(queue.run(HERE, 2), { name: 'UnavailableError', message: /closed/ });
    t.match(queue.fault(), /closed/);
    setImmediate(release.open, 'finished');
    await closed;
    t.equal(await running, 'result');
    t.strictSame(order, ['finished', 'closed']);
  });
});
