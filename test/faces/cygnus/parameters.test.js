import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { eventually } from '../../helpers/basics.js';
import { serve } from '../../helpers/command.js';
import { faceApi } from '../../helpers/fiware.js';
import { testEnv } from '../../helpers/scampi.js';
import {
  AGENT,
  FILE_SINK,
  INSTANCE,
  must,
  query,
  refused,
  spot,
  startCygnus,
} from './face-setup.js';

const cygnus = await startCygnus(t, { SCAMPI_OUTBOUND_DENY: '127.0.0.1' });
const { scampi, api, put, set, notify, rows, lines, linesOf, stats } = cygnus;
const named = (key) => AGENT + query({ param: `cygnus-ngsi.${key}` });
const agent = async () => (await must(api.get(AGENT))).result.agent;
const inService = (service) => ({ 'fiware-service': service });

t.test('adds, reads, sets and removes a parameter, under any path of the set', async (t) => {
  t.strictSame(await must(api.get(AGENT)), { success: 'true', result: { agent: {} } });
  const [key, name] = ['sinks.a.batch_size', 'cygnus-ngsi.sinks.a.batch_size'];
  await must(api.post(`${named(key)}&value=5`));
  await refused(t, api.post(`${named(key)}&value=6`), 'ALREADY_EXISTS', name);
  t.strictSame((await must(api.get(named(key)))).result, { [name]: '5' });
  const other = '/admin/configuration/agent/usr/cygnus/conf/agent_other.conf';
  await must(api.put(`${other}&param=${name}&value=%207%0D`));
  t.strictSame((await must(api.get(`${other}&param=${name}`))).result, { [name]: '7' });
  t.strictSame(await agent(), { [name]: '7' });
  await must(api.delete(`${AGENT}%26more?param=${name}`));
  await refused(t, api.get(named(key)), 'NOT_FOUND', name);
  await refused(t, api.delete(named(key)), 'NOT_FOUND', name);
  await refused(t, api.put(named(key)), 'INVALID_VALUE', /"value" is required/);
  await refused(t, api.delete(AGENT), 'INVALID_VALUE', /"param" is required/);
  await refused(t, api.get(`${other}&colour=red`), 'INVALID_VALUE', /"colour" is not allowed/);
  await refused(t, api.get('/admin/configuration/agent/notes.txt'), 'INVALID_VALUE', /agent_/);
  await refused(
    t,
    api.get('/admin/configuration/instance/agent_a'),
    'INVALID_VALUE',
    /cygnus_instance_/,
  );
});

t.test('refuses by name what would have no effect, and stores none of it', async (t) => {
  await cygnus.runFileSink();
  const before = await agent();
  for (const key of [
    'channels',
    'sources.http-source.port',
    'sinks.files.channel',
    'sinks.files.mysql_host',
    'sinks.a/b.type',
    '__proto__',
  ]) {
    await refused(t, put(key, 'x'), 'UNSUPPORTED_PARAMETER', key);
  }
  await refused(
    t,
    api.put(`${AGENT}?param=other.sinks&value=`),
    'UNSUPPORTED_PARAMETER',
    /start with cygnus-ngsi\./,
  );
  await refused(
    t,
    api.put(`${INSTANCE}?param=ADMIN_PORT&value=1`),
    'UNSUPPORTED_PARAMETER',
    'ADMIN_PORT',
  );
  await refused(t, put('sinks.a.type', 'a.NGSIHDFSSink'), 'UNSUPPORTED_SINK', 'NGSIHDFSSink');
  for (const [key, value, cause = key] of [
    ['sinks', 'files untyped', 'sinks.untyped.type'],
    ['sinks', '../up'],
    ['sinks', Array.from({ length: 17 }, (_, at) => `s${at}`).join(' '), 'Up to 16'],
    ['sinks.files.attr_persistence', 'column'],
    ['sinks.files.data_model', 'dm-by-attribute'],
    ['sinks.files.file_format', 'xml'],
    ['sinks.files.enable_grouping', 'yes'],
    ['sinks.files.batch_size', '0'],
    ['sinks.files.batch_size', '1001'],
    ['sinks.files.batch_timeout', '1.5'],
    ['sinks.a.mysql_port', '65536'],
    ['sinks.a.mysql_host', '/tmp/socket'],
    ['sinks.a.mysql_host', '127.0.0.1', 'SCAMPI_OUTBOUND_DENY'],
    ['sinks.a.mysql_password', '***'],
    ['sources.http-source.handler.default_service', 'a b', 'tenant name'],
  ]) {
    await refused(t, put(key, value), 'INVALID_VALUE', cause);
  }
  await refused(t, api.delete(named('sinks.files.type')), 'INVALID_VALUE', /while it is in sinks/);
  t.strictSame(await agent(), before);
});

t.test('runs the sinks that are listed, and only those', async (t) => {
  await set({
    'sinks.sheet.type': 'NGSIFileSink',
    'sinks.sheet.file_format': 'CSV',
    sinks: 'sheet',
  });
  await notify([spot('Spot1', 1)], inService('listed'));
  const [header, row] = await lines('cygnus/listed/parks_spot1_smartspot.csv', 2);
  t.match(header, /recvTimeTs,recvTime,fiwareServicePath,/);
  t.match(row, ',/parks,Spot1,SmartSpot,temperature,Number,1,');
  await set({ sinks: 'files' });
  await notify([spot('Spot1', 2)], inService('listed'));
  t.match(await rows('listed/parks_spot1_smartspot'), [{ attrValue: '2' }]);
  t.strictSame(
    (await stats()).sinks.map(({ name }) => name),
    ['files'],
  );
});

t.test('names the table by the data model', async (t) => {
  for (const [model, table, path = '/parks'] of [
    ['dm-by-entity-type', 'parks_smartspot'],
    ['dm-by-service-path', 'parks_north', '/parks/north'],
    ['dm-by-service-path', 'root', '/'],
    ['dm-by-entity', 'spot1_smartspot', '/'],
  ]) {
    await set({ 'sinks.files.data_model': model });
    await notify([spot()], { ...inService('models'), 'fiware-servicepath': path });
    t.match(await rows(`models/${table}`), [{ fiwareServicePath: path }], table);
  }
});

t.test('files a notification without headers under the default service and path', async (t) => {
  const key = 'sources.http-source.handler.default_service';
  await set({ [key]: 'Harbour' });
  await must(api.put(`${AGENT}&param=cygnus-ngsi.${key}_path&value=/docks`));
  await must(faceApi(scampi, '/cygnus').post('/notify', { data: [spot()] }));
  t.match(await rows('harbour/docks_spot1_smartspot'), [{ fiwareServicePath: '/docks' }]);
  await notify();
  t.match(await rows('city/parks_spot1_smartspot'), [{ fiwareServicePath: '/parks' }]);
});

t.test('holds events until the batch is full or its time is up', async (t) => {
  await set({ 'sinks.files.batch_size': '3', 'sinks.files.batch_timeout': '7' });
  const table = 'batches/parks_spot1_smartspot';
  const waits = () => eventually(() => scampi.clock.pending.includes(7000));
  await notify([spot(), spot()], inService('batches'));
  await waits();
  t.strictSame(linesOf(`cygnus/${table}.jsonl`), []);
  await notify([spot()], inService('batches'));
  await rows(table, 3);
  await notify([spot()], inService('batches'));
  await waits();
  await scampi.clock.advance({ seconds: 6 });
  t.equal(linesOf(`cygnus/${table}.jsonl`).length, 3);
  await scampi.clock.advance({ seconds: 1 });
  t.equal((await rows(table, 4)).length, 4);
  await must(api.delete(named('sinks.files.batch_size')));
});

t.test('forgets a password when its host changes', async (t) => {
  const password = 'sinks.db.mysql_password';
  await set({ 'sinks.db.mysql_host': 'one.invalid', [password]: 'a secret' });
  await set({ [password]: '***', 'sinks.db.mysql_host': 'one.invalid' });
  t.equal((await agent())[`cygnus-ngsi.${password}`], '***');
  await set({ 'sinks.db.mysql_host': 'two.invalid' });
  await refused(t, api.get(named(password)), 'NOT_FOUND', password);
});

t.test(
  "keeps every change of those made at once, and all under the agent's new name after a restart",
  async (t) => {
    const keys = Array.from({ length: 10 }, (_, at) => `sinks.s${at}.type`);
    await Promise.all(keys.map((key) => must(put(key, FILE_SINK))));
    const before = await agent();
    t.hasProps(
      before,
      keys.map((key) => `cygnus-ngsi.${key}`),
    );
    await must(api.put(`${INSTANCE}?param=AGENT_NAME&value=spots`));
    await scampi.restart();
    t.strictSame((await must(api.get(INSTANCE))).result, {
      instance: { AGENT_NAME: 'spots', LOGFILE_NAME: 'cygnus.log' },
    });
    t.strictSame(
      await agent(),
      JSON.parse(JSON.stringify(before).replaceAll('cygnus-ngsi.', 'spots.')),
    );
    await refused(t, put('sinks', ''), 'UNSUPPORTED_PARAMETER', /start with spots\./);
    await notify([spot()], inService('restarted'));
    t.equal((await rows('restarted/parks_spot1_smartspot')).length, 1);
  },
);

t.test(
  'keeps a password through kill -9, and out of answers, logs, the audit and the disk',
  async (t) => {
    const env = testEnv({ SCAMPI_FACES: 'cygnus', SCAMPI_LOG_LEVEL: 'debug' });
    const first = await serve(t, env);
    const secret = 'Tr0ub4dor-and-3';
    const pair = `param=cygnus-ngsi.sinks.db.postgresql_password&value=${secret}`;
    const answers = [];
    for (const sign of '?&') {
      const path = `/cygnus${AGENT}${sign}${pair}`;
      answers.push(await first.api.put(path, undefined, { authorization: 'Bearer wrong' }));
      answers.push(await first.api.put(path), await first.api.post(path));
    }
    t.strictSame(
      answers.map(({ status }) => status),
      [401, 200, 400, 401, 200, 400],
    );
    const audit = await eventually(async () => {
      const text = JSON.stringify((await first.api.get('/api/audit')).body);
      return text.split('agent_test.conf').length > 2 && text;
    });
    await first.printed(/PUT \/v1\/admin\/configuration\/agent\/\{path\*\} was answered with 200/);
    await first.stop('SIGKILL');

    const onDisk = readdirSync(env.SCAMPI_DATA_DIR, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1'))
      .join();
    t.ok(onDisk.includes('postgresql_password'));
    const places = { answers: JSON.stringify(answers), audit, log: first.output, onDisk };
    for (const [place, text] of Object.entries(places)) t.notOk(text.includes(secret), place);

    const second = await serve(t, env);
    t.strictSame((await must(second.api.get(`/cygnus${AGENT}`))).result.agent, {
      'cygnus-ngsi.sinks.db.postgresql_password': '***',
    });
  },
);
