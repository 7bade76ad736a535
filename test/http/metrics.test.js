import { readFileSync } from 'node:fs';
import t from 'tap';
import { addAccount, statusFor } from '../enforcer/callers.js';
import { asText, SPOT, startSpot } from '../helpers/homard.js';

t.test('counts what has happened, and names no device', async (t) => {
  const scampi = await startSpot(t);
  const { api, spot } = scampi;
  await spot.update();
  await scampi.answered(api.get(`${SPOT}/3/0/9`), asText('80'));
  await scampi.answered(api.get(`${SPOT}/3/0/9`), { code: '4.04' });
  spot.sendBytes(Buffer.from('no'));
  await spot.sync();

  const { body, headers } = await api.get('/metrics');
  t.match(headers.get('content-type'), /^text\/plain; version=0\.0\.4/);
  const lines = body.split('\n');
  const wanted = [
    'scampi_healthy{part="storage"} 1',
    'scampi_clients{security_mode="nosec"} 1',
    'scampi_registration_events_total{kind="update"} 1',
    '# TYPE scampi_values_total counter',
    'scampi_values_total 1',
    'scampi_requests_total{status="done"} 1',
    'scampi_requests_total{status="error"} 1',
    'scampi_requests_open 0',
    'scampi_deliveries{status="waiting"} 0',
    'scampi_coap_messages_total{direction="in"} 6',
    'scampi_coap_messages_total{direction="out"} 5',
    'scampi_coap_refusals_total 1',
    'scampi_malformed_datagrams_total 1',
    'scampi_http_responses_total{code="404"} 1',
  ];
  t.strictSame(
    wanted.filter((line) => !lines.includes(line)),
    [],
  );
  t.notMatch(body, 'spot-1');

  const manual = readFileSync(new URL('../../docs/monitoring.md', import.meta.url), 'utf8');
  const namesIn = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);
  t.strictSame(namesIn(body, /^# TYPE (\w+)/gm), namesIn(manual, /^\| `(scampi_\w+)` \|/gm));
});

t.test('is for those who read every device', async (t) => {
  const scampi = await startSpot(t);
  const statusOf = async (name, endpoints) =>
    statusFor(scampi, await addAccount(scampi, name, 'viewer', { endpoints }), '/metrics');
  t.strictSame([await statusOf('all', ['*']), await statusOf('some', ['spot-*'])], [200, 403]);
});
