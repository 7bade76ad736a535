import { once } from 'node:events';
import { generate, parse } from 'coap-packet';
import t from 'tap';
import { FORMAT, openSocket, senml, startRegistered, tlv, valuesOf } from './peer.js';

t.test('gives each resource that it lists, unless that is only written or executed', async (t) => {
  const { peer, register } = await startRegistered(t, { version: '1.1' });
  const unreadable = [];
  for (const [, instance] of String(register.payload).matchAll(/<(\/\d+\/\d+)>/g)) {
    const { text } = await peer.ask('GET', instance, { accept: FORMAT.link });
    for (const [, path] of text.matchAll(/<((?:\/\d+){3})>/g)) {
      if ((await peer.code('GET', path)) !== '2.05' && !path.endsWith('/5605'))
        unreadable.push(path);
    }
  }
  t.same(unreadable, ['/1/0/8', '/1/0/9', '/3/0/4', '/5/0/0', '/5/0/2', '/10001/0/6']);
  t.equal(await peer.read('/3/0/1'), 'SmartSpot');
  t.equal(await peer.read('/3325/4/5750'), 'CO');
  t.equal(await peer.read('/6/0/5'), '1772442900');
  t.equal(
    (await peer.ask('GET', '/3201/1', { accept: FORMAT.tlv })).payload.toString('hex'),
    'e115ae00e115af00',
  );
});

t.test('speaks the formats of its version alone', async (t) => {
  const spoken = {};
  for (const version of ['1.0', '1.1', '1.2']) {
    const { peer } = await startRegistered(t, { version });
    spoken[version] = [];
    for (const [name, accept] of Object.entries({ ...FORMAT, xml: 41 })) {
      const code = await peer.code('GET', '/3/0/9', { accept });
      if (code !== '4.06') spoken[version].push(name);
    }
    t.equal(
      await peer.code('PUT', '/1/0/5', senml([{ n: '/1/0/5', v: 2 }])),
      version === '1.0' ? '4.15' : '2.04',
    );
  }
  t.same(spoken, {
    '1.0': ['text', 'link', 'tlv', 'json'],
    1.1: ['text', 'link', 'cbor', 'senmlJson', 'senmlCbor', 'tlv', 'json'],
    1.2: ['text', 'link', 'cbor', 'senmlJson', 'senmlCbor', 'tlv', 'json', 'lwm2mCbor'],
  });
});

t.test('refuses with the code that fits', async (t) => {
  const { peer } = await startRegistered(t);
  const text = (payload) => ({ format: FORMAT.text, payload });
  for (const [code, ...request] of [
    ['4.04', 'GET', '/3303/2'],
    ['4.04', 'GET', '/sensors'],
    ['4.01', 'GET', '/0/0/0'],
    ['4.06', 'GET', '/3/0', { accept: FORMAT.text }],
    ['4.05', 'PUT', '/3/0/0', text('x')],
    ['4.00', 'PUT', '/1/0/5', text('soon')],
    ['4.00', 'PUT', '/1/0/5', { payload: '1' }],
    ['4.00', 'PUT', '/32970/0/0', text('x'.repeat(201))],
    ['4.05', 'POST', '/3/0/0'],
    ['4.05', 'POST', '/3'],
    ['4.05', 'DELETE', '/3/0'],
    ['4.04', 'DELETE', '/12/0'],
    ['4.05', 'FETCH', '/', senml([{ n: '/3/0' }])],
    ['4.15', 'FETCH', '/'],
  ]) {
    t.equal(await peer.code(...request), code, request.slice(0, 2).join(' '));
  }
});

t.test(
  'a partial write keeps the rest, a replacing one resets it, a failed one does nothing',
  async (t) => {
    const { peer, device } = await startRegistered(t);
    const relay = () => [device.get('/3201/0/5550'), device.get('/3201/0/5551')];
    t.equal(await peer.write('/3201/0/5550', '1'), '2.04');
    t.equal(await peer.code('POST', '/3201/0', tlv('e1 15af 01')), '2.04');
    t.same(relay(), [true, true]);
    t.equal(await peer.code('PUT', '/3201/0', tlv('e1 15af 01')), '2.04');
    t.same(relay(), [false, true]);
    t.equal(await peer.code('POST', '/10001/0', tlv('c1 04 01 c1 01 09')), '4.05');
    t.equal(device.get('/10001/0/4'), false);
  },
);

t.test('creates and deletes instances, and announces them', async (t) => {
  const { peer, device } = await startRegistered(t);
  const wlan = tlv('08 01 0d  c1 01 01  c2 05 6869  c1 08 01  c1 11 6b');
  t.equal(await peer.code('POST', '/12', tlv('08 01 07  c1 01 01  c2 08')), '4.00');
  t.equal(await peer.code('POST', '/12', wlan), '2.01');
  t.match(String((await peer.next()).payload), '</12/1>');
  t.equal(await peer.read('/12/1/5'), 'hi');
  t.equal(await peer.code('GET', '/12/1/17'), '4.05');
  t.equal(await peer.code('POST', '/12', wlan), '4.00');

  t.equal(await peer.code('DELETE', '/12/1'), '2.02');
  t.match(String((await peer.next()).payload), '</12>');
  t.equal(await peer.code('POST', '/12', tlv('c2 05 6f6b')), '2.01');
  t.equal(device.get('/12/0/5'), 'ok', 'picks the id where none is given');
});

t.test('tracks and resets the extremes, and resets the counters', async (t) => {
  const { peer, device } = await startRegistered(t);
  const extremes = () => [device.get('/3303/0/5601'), device.get('/3303/0/5602')];
  for (const value of [-5, 50, 20]) device.set('/3303/0/5700', value);
  t.same(extremes(), [-5, 50]);
  await peer.ask('POST', '/3303/0/5605');
  t.same(extremes(), [20, 20]);
  await peer.ask('POST', '/10001/0/6');
  t.equal(await peer.read('/10001/0/3'), '0');
});

t.test('Discover shows versions, dimensions and attributes', async (t) => {
  const { peer } = await startRegistered(t, { version: '1.2' });
  const discover = async (path) => (await peer.ask('GET', path, { accept: FORMAT.link })).text;
  await peer.ask('PUT', '/4?pmin=5');
  await peer.ask('PUT', '/4/0/2?gt=-60');
  t.equal(
    await discover('/4'),
    '</4>;ver=1.0;pmin=5,</4/0>,</4/0/0>,</4/0/1>;dim=2,</4/0/2>;gt=-60',
  );
  t.equal(await discover('/4/0/2'), '</4/0/2>;pmin=5;gt=-60');
  t.equal(await discover('/3?depth=1'), '</3>;ver=1.2,</3/0>');
});

t.test('reads and writes several paths at once, and sends them', async (t) => {
  const { peer, device } = await startRegistered(t, { version: '1.1', prefix: '/lw' });
  const relayOn = { n: '/3201/0/5550', vb: true };
  t.equal(await peer.code('iPATCH', '/', senml([relayOn, { n: '/3/0/9', v: 1 }])), '4.05');
  t.equal(device.get('/3201/0/5550'), false);
  t.equal(await peer.code('iPATCH', '/', senml([relayOn, { n: '/1/0/5', v: 2 }])), '2.04');
  const { text } = await peer.ask(
    'FETCH',
    '/',
    senml([{ n: '/9' }, { bn: '/3201/0/', n: '5550' }, { bn: '/1/0/5' }]),
  );
  t.same(valuesOf(text), { '/1/0/5': 2, '/3201/0/5550': true });

  await device.send(['/3/0/1']);
  t.match(await peer.next(), { path: '/lw/dp', payload: /SmartSpot/ });
  peer.answer = () => ({ code: '4.00' });
  await t.rejects(device.send(['/3/0/1']), /answered Send with 4.00/);
});

t.test('moves long payloads in blocks, both ways', async (t) => {
  const { peer, device } = await startRegistered(t, { version: '1.1' });
  const url = `https://example.org/${'long/'.repeat(700)}`;
  const write = { format: FORMAT.text, payload: url, options: { Block1: Buffer.of(4) } };
  t.equal(await peer.code('PUT', '/10000/0/0', write), '2.04');
  t.match(await peer.ask('GET', '/10000/0/0'), {
    text: url,
    headers: { 'Content-Format': 'text/plain' },
  });
  await device.send(['/10000/0/0']);
  t.match(String((await peer.next()).payload), url);
});

t.test(
  'takes firmware in blocks that each have their own token, past stray datagrams',
  async (t) => {
    const { peer, device, register } = await startRegistered(t);
    const socket = await openSocket();
    t.teardown(() => socket.close());
    const put = async (id, block) => {
      const options = [...'500'].map((part) => ({ name: 'Uri-Path', value: Buffer.from(part) }));
      options.push(
        { name: 'Content-Format', value: Buffer.of(42) },
        { name: 'Block1', value: Buffer.of(block) },
      );
      const packet = {
        code: 'PUT',
        confirmable: true,
        messageId: id,
        token: Buffer.of(id),
        options,
      };
      socket.send(
        generate({ ...packet, payload: Buffer.alloc(16, id) }),
        register.port,
        '127.0.0.1',
      );
      return parse((await once(socket, 'message'))[0]).code;
    };
    for (const hex of ['', 'ff', '4f0100', '70001234'])
      socket.send(Buffer.from(hex, 'hex'), register.port, '127.0.0.1');
    t.equal(await peer.code('POST', '/5/0/2'), '4.05');
    t.same([await put(1, 0x08), await put(2, 0x10)], ['2.31', '2.04']);
    t.equal(device.get('/5/0/0'), '01'.repeat(16) + '02'.repeat(16));
    t.equal(await put(3, 0x30), '4.08');
    t.equal(await peer.code('POST', '/5/0/2'), '2.04');
    t.equal((await peer.next()).path, '/rd');
    t.equal(await peer.read('/5/0/5'), '1');
  },
);

t.test('values drift within their ranges, alike for one seed', async (t) => {
  const run = async (seed) => {
    const { clock, device } = await startRegistered(t, {
      seed,
      intervalSeconds: 1,
      lifetimeSeconds: 9999,
    });
    const noise = [];
    while (noise.length < 500) {
      await clock.advance({ seconds: 1 });
      noise.push(device.get('/3324/0/5700'));
    }
    t.same([device.get('/3324/0/5601') >= 40, device.get('/3324/0/5602') <= 80], [true, true]);
    t.ok(device.get('/3/0/9') < 100);
    return noise;
  };
  const noise = await run(1);
  t.ok(new Set(noise).size > 20);
  t.ok(noise.every((value) => /^\d\d(\.\d)?$/.test(value)));
  t.same(await run(1), noise);
  t.notSame(await run(2), noise);
});
