import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import t from 'tap';
import { WebSocket, WebSocketServer } from 'ws';
import { RecordSocket } from '#dist/server/faces/agile/http/record-socket.js';
import { FakeClock } from '../../helpers/clock.js';

t.test('cuts off a reader that takes nothing, and ends its subscription', async (t) => {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  const reader = new WebSocket(`ws://127.0.0.1:${server.address().port}`);
  t.teardown(() => (reader.terminate(), server.close()));
  const [[socket]] = await Promise.all([once(server, 'connection'), once(reader, 'open')]);
  reader.pause();

  let isWatching = true;
  const clock = new FakeClock();
  const watch = () => () => (isWatching = false);
  const records = new RecordSocket({ socket, clock, isAllowed: async () => true, watch });
  for (let sent = 0; isWatching && sent < 1000; sent++) {
    records.record({ value: 'x'.repeat(100_000) });
    await nextTurn();
  }
  t.same([isWatching, socket.readyState === WebSocket.OPEN, clock.pending], [false, false, []]);
});
