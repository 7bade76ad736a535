import t from 'tap';
import { eventually } from '../../../helpers/basics.js';
import { FACES, FILE_SINK, range, spot, START, startSinks, valuesIn } from './setup.js';

async function start(t, parameters) {
  const parts = await startSinks(t, { out: { ...FILE_SINK, ...parameters } });
  const { notify, deliveries, pathOf } = parts;
  return {
    ...parts,
    send: (...numbers) => notify('city', '/', ...numbers.map((n) => spot({ n }))),
    written: () => valuesIn(pathOf('city', 'spot1_smartspot.jsonl')).map(Number),
    /** Until the batch is due so long after the start. */
    dueAt: (ms) =>
      eventually(async () => {
        const [first] = await deliveries('waiting');
        return new Date(first.nextTry).getTime() === START + ms;
      }, `a batch that is due at ${ms} ms`),
  };
}

t.test('holds events until there are batch_size of them', async (t) => {
  const { send, written, dueAt, drained } = await start(t, { batch_size: 3 });
  await send(1);
  await send(2);
  await dueAt(30_000);
  t.strictSame(written(), []);
  await send(3);
  await drained();
  await send(4);
  await dueAt(30_000);
  t.strictSame(written(), [1, 2, 3]);
});

t.test('writes a smaller batch once its oldest event has waited for batch_timeout', async (t) => {
  const { send, written, dueAt, drained, clock } = await start(t, {
    batch_size: 9,
    batch_timeout: 10,
  });
  await send(1);
  await dueAt(10_000);
  await clock.advance({ ms: 9999 });
  await send(2);
  await dueAt(10_000);
  t.strictSame(written(), []);
  await clock.advance({ ms: 1 });
  await drained();
  t.strictSame(written(), [1, 2]);
});

t.test('counts a large batch a moment after it has grown', async (t) => {
  const { send, written, dueAt, drained, clock } = await start(t, { batch_size: 200 });
  await send(...range(150));
  await dueAt(30_000);
  await send(...range(50));
  await dueAt(250);
  await clock.advance({ ms: 250 });
  await drained();
  t.equal(written().length, 200);
});

t.test('keeps the order of more events than one batch takes', async (t) => {
  const { send, written, drained } = await start(t);
  await send(...range(2500));
  await drained();
  t.strictSame(written(), range(2500));
});

t.test('applies a new batch_size to the events that wait', async (t) => {
  const { send, written, dueAt, drained, set } = await start(t, { batch_size: 9 });
  await send(1, 2);
  await dueAt(30_000);
  await set('sinks.out.batch_size', 2);
  await drained();
  t.strictSame(written(), [1, 2]);
});

t.test('keeps a batch over a restart, and while the face is off', async (t) => {
  const { send, written, drained, failed, scampi } = await start(t, { batch_size: 3 });
  await send(1);
  await scampi.restart();
  await send(2, 3);
  await drained();
  await send(4);
  await scampi.restart({ SCAMPI_FACES: 'orion' });
  await failed();
  await scampi.restart(FACES);
  await drained();
  t.strictSame(written(), [1, 2, 3, 4]);
});

t.test('keeps what waits for a stopped sink, and gives it nothing new', async (t) => {
  const { send, written, drained, failed, dueAt, set } = await start(t, { batch_size: 3 });
  await send(1);
  await dueAt(30_000);
  await set('sinks', '');
  await send(2);
  t.equal((await failed()).lastError, 'The sink is not among those that run');
  await set('sinks', 'out');
  await drained();
  t.strictSame(written(), [1]);
});
