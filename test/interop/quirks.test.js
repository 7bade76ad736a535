// What the clients' quirks ask of Scampi, tested without the clients.
import t from 'tap';
import { eventually } from '../helpers/basics.js';
import { startScampi } from '../helpers/scampi.js';

t.test('no Bootstrap-Pack guesses where the bootstrap account is', async (t) => {
  const { api, device } = await startScampi(t);
  const anjay = await device();
  for (const [configuration, code] of [
    [{}, '4.05'],
    [{ securityInstance: 5 }, '2.05'],
    [{ discover: false }, '2.05'],
  ]) {
    await api.put('/api/bootstrap/peer', configuration);
    const request = { code: '0.01', uriPath: ['bspack'], uriQuery: ['ep=peer'] };
    t.equal((await anjay.exchange(request)).code, code);
  }
});

t.test('a refused direct bootstrap goes on at the address of the last bootstrap', async (t) => {
  const { api, device, registered } = await startScampi(t);
  const serve = async (socket, code, steps) => {
    for (let step = 0; step < steps; step++) await socket.serve({ code });
  };
  const ended = () =>
    eventually(async () => {
      const { body } = await api.get('/api/bootstrap/peer/status');
      return body.finished && body;
    });
  await api.put('/api/bootstrap/peer', { discover: false, delete: ['/'] });
  const bootstrapSocket = await device();
  await bootstrapSocket.exchange({ code: '0.02', uriPath: ['bs'], uriQuery: ['ep=peer'] });
  await serve(bootstrapSocket, '2.04', 4);
  await ended();

  const managementSocket = await registered('peer');
  await api.post('/api/bootstrap/peer/start');
  await serve(managementSocket, '4.01', 1);
  await serve(bootstrapSocket, '2.04', 4);
  const address = `/127.0.0.1:${bootstrapSocket.port}`;
  t.hasStrict(await ended(), { status: 'DONE', origin: 'server', address });
});
