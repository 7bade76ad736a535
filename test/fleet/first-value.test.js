import { once } from 'node:events';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import t from 'tap';
import { eventually } from '../helpers/basics.js';
import { SENSOR, text } from '../helpers/device-side.js';
import { startReceiver } from '../helpers/receiver.js';
import { startScampi } from '../helpers/scampi.js';

t.test('a new observer gets a first value that came while it was being stored', async (t) => {
  const [scampi, receiver] = [await startScampi(t), await startReceiver(t)];
  const device = await scampi.registered('spot-1', { links: SENSOR });
  const observe = await device.nextRequest();
  const other = await scampi.registered('spot-2');
  await scampi.api.get('/api/rest');
  const passTurns = async () => {
    for (let turn = 0; turn < 20; turn++) await device.sync();
  };

  // While the writer waits for this lock, the observer, an Update and the value line up in turn.
  const lock = new Sqlite(join(scampi.dataDir, 'scampi.db')).exec('BEGIN IMMEDIATE');
  const added = scampi.api.post('/api/rest/spot-1/3303/0/5700/co', { durl: receiver.url });
  await once(scampi.server.http.listener, 'request');
  await passTurns();
  const updated = other.update();
  await passTurns();
  device.reply(observe, text('20', { observe: 0 }));
  await passTurns();
  lock.exec('ROLLBACK').close();

  await Promise.all([added, updated]);
  t.has((await eventually(() => receiver.calls[0], 'the first value')).body, { value: 20 });
});
