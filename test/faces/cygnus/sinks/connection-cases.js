// What holds where one of the two databases cannot be reached.
import { eventually } from '../../../helpers/basics.js';
import { serve } from '../../../helpers/command.js';
import { testEnv } from '../../../helpers/scampi.js';
import {
  AGENT,
  databaseSink,
  expectSuccess,
  FACES,
  range,
  readersOf,
  sinkCalls,
  spot,
  startSinks,
} from './setup.js';

export function connectionCases(t, kind, db) {
  const sink = databaseSink(kind, db);
  const { valuesOf, numbersOf, tablesOf } = readersOf(db);

  t.test(
    'retries through a stop of the database and a restart, and writes each row once',
    async (t) => {
      const { scampi, notify, drained, failed, clock } = await startSinks(t, { rows: sink });
      const send = (n) => notify('outage', '/', spot({ n }));
      await send(0);
      await drained();
      await db.stop();
      await send(1);
      t.match((await failed()).lastError, /ECONNREFUSED/);
      await clock.advance({ seconds: 1 });
      await failed(2);
      await scampi.restart();
      await send(2);
      await failed(3);
      await db.start();
      await clock.advance({ seconds: 1 });
      await drained();
      t.strictSame(await valuesOf('outage'), ['0', '1', '2']);
    },
  );

  t.test('loses no row when the database and then Scampi are killed under load', async (t) => {
    const env = testEnv(FACES);
    const first = await serve(t, env);
    const calls = sinkCalls(first);
    await calls.run({ rows: sink });
    let [count, isSending] = [0, true];
    const sender = async () => {
      while (isSending) await calls.notify('killed', '/', spot({ n: count++ }));
    };
    const senders = Promise.all(range(4).map(sender));
    await eventually(async () => (await valuesOf('killed').catch(() => [])).length > 20);
    await db.stop({ crash: true });
    await calls.failed();
    await db.start();
    isSending = false;
    await senders;
    await first.stop('SIGKILL');
    await sinkCalls(await serve(t, env)).drained();
    t.strictSame([...new Set(await numbersOf('killed'))], range(count));
  });

  t.test('shows no password, wrong or right, and goes on once it is right', async (t) => {
    const server = await serve(t, testEnv({ ...FACES, SCAMPI_LOG_LEVEL: 'debug' }));
    const calls = sinkCalls(server);
    const wrong = 'a-wrong-secret';
    expectSuccess(await calls.cygnus.put('/admin/log?level=DEBUG'));
    await calls.run({ rows: databaseSink(kind, { ...db, password: wrong }) });
    await calls.notify('login', '/', spot({ n: 1 }));
    const { id, lastError } = await calls.failed();
    t.match(lastError, /authentication failed|Access denied/);
    const answers = [
      expectSuccess(await server.api.get(`/api/deliveries/${id}`)),
      await calls.set(`sinks.rows.${kind}_password`, db.password),
      expectSuccess(await calls.cygnus.get(AGENT)),
      expectSuccess(await server.api.get('/api/audit')),
    ];
    await calls.drained();
    t.strictSame(await valuesOf('login'), ['1']);
    await server.stop();
    t.match(server.output, /rows could not write/);
    t.notMatch(server.output + JSON.stringify(answers), new RegExp(`${wrong}|${db.password}`));
  });

  t.test('reaches no host that the address guard denies', async (t) => {
    const own = await startSinks(t, { rows: sink });
    await own.scampi.restart({ SCAMPI_OUTBOUND_DENY: '127.0.0.0/8,::1/128' });
    await own.notify('guarded', '/', spot({ n: 1 }));
    t.match((await own.failed()).lastError, /denied by SCAMPI_OUTBOUND_DENY/);
    t.equal((await own.trySet(`sinks.other.${kind}_host`, db.host)).status, 400);

    await own.run({ rows: databaseSink(kind, { ...db, host: 'localhost' }) });
    t.match((await own.failed(2)).lastError, /denied by SCAMPI_OUTBOUND_DENY/);
    t.strictSame(await tablesOf('guarded'), []);
    await own.scampi.restart({ SCAMPI_OUTBOUND_DENY: '' });
    await own.drained();
    t.strictSame(await valuesOf('guarded'), ['1']);
  });
}
