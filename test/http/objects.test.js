import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { AS_ADMIN } from '../helpers/api.js';
import { eventually, tempFolder } from '../helpers/basics.js';
import { startScampi } from '../helpers/scampi.js';

const xml = ({
  id = 32769,
  version = '1.0',
  type = 'Integer',
  name = 'Depth',
} = {}) => `<?xml version="1.0"?>
<LWM2M><Object><Name>Well</Name><ObjectID>${id}</ObjectID><ObjectVersion>${version}</ObjectVersion>
<MultipleInstances>Single</MultipleInstances><Resources><Item ID="1"><Name>${name}</Name>
<Operations>R</Operations><MultipleInstances>Single</MultipleInstances><Type>${type}</Type>
<Units>cm</Units></Item></Resources></Object></LWM2M>`;

/** Reads /32769/0/1, which the device gives as the TLV bytes 41 42. */
async function readDepth({ api }, device, endpoint = 'well') {
  const answer = api.get(`/api/rest/${endpoint}/32769/0/1?names=true`);
  await device.serve({ contentFormat: 11542, payload: Buffer.from('c2014142', 'hex') });
  return (await answer).body;
}

t.test(
  'an uploaded definition holds at once and after a restart, until it is removed',
  async (t) => {
    const scampi = await startScampi(t);
    const { api } = scampi;
    const device = await scampi.registered('well', { links: '</32769/0>' });
    t.has(await readDepth(scampi, device), { type: 'OPAQUE', value: '4142' });

    const summary = { id: 32769, name: 'Well', version: '1.0', multiple: false, source: 'api' };
    t.has(await api.post('/api/objects', xml()), { status: 201, body: [summary] });
    const named = { type: 'INTEGER', value: 16706, name: 'Depth', objectName: 'Well', units: 'cm' };
    t.has(await readDepth(scampi, device), named);
    await scampi.restart();
    t.has(await readDepth(scampi, device), named);
    t.has((await api.get('/api/objects/32769')).body, {
      ...summary,
      resources: [{ id: 1, units: 'cm' }],
    });

    t.strictSame((await api.delete('/api/objects/32769/1.0')).body, [summary]);
    t.equal((await readDepth(scampi, device)).type, 'OPAQUE');
    t.equal((await api.get('/api/objects/32769')).status, 404);
    t.match(await api.delete('/api/objects/3'), { status: 409, body: { message: /built in/ } });
  },
);

t.test('each client gets the version that it announces', async (t) => {
  const scampi = await startScampi(t);
  await scampi.api.post('/api/objects', xml());
  await scampi.api.post('/api/objects', xml({ version: '2.0', type: 'String' }));
  const old = await scampi.registered('old', { links: '</32769/0>' });
  const young = await scampi.registered('young', { links: '</32769>;ver=2.0,</32769/0>' });
  t.equal((await readDepth(scampi, old, 'old')).value, 16706);
  t.equal((await readDepth(scampi, young, 'young')).value, 'AB');
  t.match((await scampi.api.get('/api/objects/32769/3.0')).body.message, /only of 1.0, 2.0/);
});

t.test('takes a file as editors save it and as curl or a form sends it', async (t) => {
  const { api, httpUrl } = await startScampi(t);
  const utf16 = Buffer.from(`\uFEFF${xml({ name: 'Höhe' }).replaceAll('\n', '\r\n')}`, 'utf16le');
  const form = new FormData();
  form.set('file', new Blob([utf16]), 'well.xml');
  const labelled = { ...AS_ADMIN, 'content-type': 'application/x-www-form-urlencoded' };
  for (const request of [
    { body: form, headers: AS_ADMIN },
    { body: utf16, headers: labelled },
  ]) {
    t.equal((await fetch(`${httpUrl}/api/objects`, { method: 'POST', ...request })).status, 201);
    t.equal((await api.get('/api/objects/32769')).body.resources[0].name, 'Höhe');
    await api.delete('/api/objects/32769');
  }
});

t.test('a wrong file is refused with its cause, and changes nothing', async (t) => {
  const { api } = await startScampi(t);
  const withEntity = xml().replace('<LWM2M>', '<!DOCTYPE a [<!ENTITY b "c">]><LWM2M>');
  for (const [body, message] of [
    ['', /must be a file/],
    [xml({ type: 'Colour' }), /Colour/],
    [withEntity, /entit/i],
  ]) {
    t.match(await api.post('/api/objects', body), { status: 400, body: { message } });
  }
  t.equal((await api.post('/api/objects', ' '.repeat(2 ** 21))).status, 413);
  t.ok((await api.get('/api/objects')).body.every(({ source }) => source === 'built-in'));
});

t.test('follows the folder with no restart, and a broken file takes nothing away', async (t) => {
  const folder = tempFolder();
  const scampi = await startScampi(t, { SCAMPI_OBJECTS_DIR: folder });
  const { api, clock } = scampi;
  const device = await scampi.registered('well', { links: '</32769/0>', lt: 0 });
  const file = join(folder, 'vendor', 'Well.XML');
  mkdirSync(join(folder, 'vendor'));
  writeFileSync(file, xml());
  writeFileSync(join(folder, 'vendor', '._Well.XML'), 'no XML');
  await eventually(async () => {
    await clock.advance({ seconds: 2 });
    return (await readDepth(scampi, device)).type === 'INTEGER';
  });
  t.has((await api.get('/api/objects/32769')).body, {
    source: 'folder',
    file: join('vendor', 'Well.XML'),
  });

  writeFileSync(file, xml().slice(0, 100));
  const { body: files } = await api.get('/api/objects/files');
  t.equal(files.length, 1);
  t.match(files[0], { fault: /XML/, objects: [{ id: 32769 }] });

  await api.post('/api/objects', xml({ type: 'String' }));
  t.equal((await readDepth(scampi, device)).value, 'AB', 'an upload wins');
  await api.delete('/api/objects/32769');
  t.equal((await readDepth(scampi, device)).value, 16706);
  rmSync(file);
  t.equal((await api.get('/api/objects/32769')).status, 404);
});

t.test('a folder that is set but missing stops the start', async (t) => {
  const env = { SCAMPI_OBJECTS_DIR: join(tempFolder(), 'missing') };
  await t.rejects(startScampi(t, env), { name: 'StartupError', message: /SCAMPI_OBJECTS_DIR/ });
});
