import t from 'tap';
import { eventually } from '../helpers/basics.js';
import { FORMAT, senml, setUp, startRegistered, tlv } from './peer.js';

const security = (url, mode = 3) => [
  { bn: '/0/2/', n: '0', vs: url },
  { n: '1', vb: false },
  { n: '2', v: mode },
  { n: '10', v: 7 },
];
const SERVER = [
  { bn: '/1/3/', n: '0', v: 7 },
  { n: '1', v: 300 },
  { n: '7', vs: 'U' },
];

async function configure(t, peer, mode) {
  t.equal(await peer.code('DELETE', '/'), '2.02');
  t.equal(await peer.code('PUT', '/0/2', senml(security(`${peer.url}/new`, mode))), '2.04');
  t.equal(await peer.code('PUT', '/1/3', senml(SERVER)), '2.04');
}

t.test('asks for a bootstrap, and registers with the server that it is given', async (t) => {
  const { peer, device } = await setUp(t, { bootstrap: true, version: '1.1' });
  const started = device.start();
  t.match(await peer.next(), { path: '/bs', query: ['ep=spot-1', 'pct=112'] });
  await configure(t, peer);
  const { text } = await peer.ask('GET', '/', { accept: FORMAT.link });
  t.match(text, `</>;lwm2m=1.1,</0/0>,</0/2>;ssid=7;uri="${peer.url}/new",</1/3>;ssid=7,</3/0>`);
  t.equal(await peer.code('GET', '/1/3', { accept: FORMAT.tlv }), '2.05');
  t.equal(await peer.code('GET', '/0/2', { accept: FORMAT.tlv }), '4.00');
  t.equal(await peer.code('DELETE', '/0/0'), '4.00');
  t.equal(await peer.code('POST', '/bs'), '2.04');
  await started;
  t.match(await peer.next(), {
    path: '/new/rd',
    query: ['ep=spot-1', 'lwm2m=1.1', 'lt=300'],
    payload: /<\/1\/3>/,
  });
  t.equal(await peer.code('POST', '/1/3/8'), '2.04');
});

t.test('refuses to finish with accounts that it cannot use, and starts over', async (t) => {
  const { peer, device, clock } = await setUp(t, { bootstrap: true, version: '1.1' });
  device.start().catch(() => {});
  await peer.next();
  await configure(t, peer, 0);
  t.match(await peer.ask('POST', '/bs'), { code: '4.06', text: /NoSec/ });
  t.equal(device.get('/0/2/0'), undefined);
  await clock.advance({ seconds: 1 });
  t.equal((await peer.next()).path, '/bs');
  await peer.ask('PUT', '/0/2', senml(security(peer.url)));
  t.match(await peer.ask('POST', '/bs'), { code: '4.06', text: /No Server instance/ });
});

t.test('follows a bootstrap that it did not ask for', async (t) => {
  const { peer } = await startRegistered(t, { version: '1.1' });
  await configure(t, peer);
  t.equal(await peer.code('POST', '/bs'), '2.04');
  t.equal((await peer.next()).path, '/new/rd');
});

t.test('goes back to its server when a bootstrap stalls', async (t) => {
  const { peer, clock } = await startRegistered(t);
  const { text } = await peer.ask('GET', '/', { accept: FORMAT.link });
  t.match(text, 'lwm2m="1.0",</0/0>,</0/1>;ssid=1,</1/0>;ssid=1,');
  await peer.ask('DELETE', '/');
  await clock.advance({ seconds: 61 });
  t.equal((await peer.next()).path, '/rd/a1');
  t.equal(await peer.read('/1/0/1'), '120');
});

t.test('asks for a bootstrap on its trigger, and returns if it is refused', async (t) => {
  const { peer, clock } = await startRegistered(t, { version: '1.1' });
  peer.answer = ({ path }) => (path === '/bs' ? { code: '4.00' } : undefined);
  t.equal(await peer.code('POST', '/1/0/9'), '2.04');
  t.equal((await peer.next()).method, 'DELETE');
  t.equal((await peer.next()).path, '/bs');
  await eventually(() => clock.pending[0] === 1000);
  await clock.advance({ seconds: 1 });
  t.equal((await peer.next()).path, '/rd');
});

t.test('takes a Bootstrap-Pack, or else asks in the usual way', async (t) => {
  const options = { bootstrap: true, bootstrapPack: true, version: '1.2' };
  const { peer, device } = await setUp(t, options);
  const pack = { code: '2.05', ...senml([...security(`${peer.url}/new`), ...SERVER]) };
  peer.answer = ({ path }) => (path === '/bspack' ? pack : undefined);
  await device.start();
  t.same(
    peer.seen.map(({ path }) => path),
    ['/bspack', '/new/rd'],
  );
  t.same(peer.seen[0].query, ['ep=spot-1', 'acc=</0/0>']);

  const other = await setUp(t, options);
  other.device.start().catch(() => {});
  t.same([(await other.peer.next()).path, (await other.peer.next()).path], ['/bspack', '/bs']);
});

t.test('a 1.0 device takes its accounts in TLV, and stays in queue mode', async (t) => {
  const { peer, device } = await setUp(t, { bootstrap: true, queueMode: true });
  const started = device.start();
  t.same((await peer.next()).query, ['ep=spot-1']);
  const url = Buffer.from([0xc8, 0, peer.url.length, ...Buffer.from(peer.url)]).toString('hex');
  await peer.ask('PUT', '/0/1', tlv(`${url} c1 01 00  c1 02 03  c0 05  c1 0a 07`));
  await peer.ask('PUT', '/1/0', tlv('c1 00 07  c1 01 3c  c1 07 55'));
  t.equal(await peer.code('POST', '/bs'), '2.04');
  await started;
  t.same((await peer.next()).query.slice(2), ['lt=60', 'b=UQ']);
});
