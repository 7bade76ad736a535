import t from 'tap';
import { must, refused, spot, startCygnus } from './face-setup.js';

const { api, notify, rows, runFileSink } = await startCygnus(t);
await runFileSink();

t.test('files each entity under its own path, where a broker names one for each', async (t) => {
  await notify([spot('A'), spot('B')], { 'fiware-servicepath': '/north, /south' });
  t.match(await rows('city/north_a_smartspot'), [{ fiwareServicePath: '/north', entityId: 'A' }]);
  t.match(await rows('city/south_b_smartspot'), [{ fiwareServicePath: '/south', entityId: 'B' }]);
  const { services } = await must(api.get('/admin/metrics'));
  t.equal(services.city.subservs['/north'].incomingTransactions, 1);
});

t.test('refuses paths that do not pair with the entities', async (t) => {
  const call = api.post('/notify', { data: [spot()] }, { 'fiware-servicepath': '/north,/south' });
  await refused(t, call, 'INVALID_VALUE', /one for each entity/);
});
