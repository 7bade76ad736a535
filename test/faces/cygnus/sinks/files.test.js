import {
  appendFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { open } from 'node:fs/promises';
import t from 'tap';
import { eventually } from '../../../helpers/basics.js';
import { faceApi } from '../../../helpers/fiware.js';
import {
  expectSuccess,
  FILE_SINK,
  jsonLines,
  spot,
  START,
  START_TEXT,
  startSinks,
  valuesIn,
} from './setup.js';

const CSV_SINK = { ...FILE_SINK, file_format: 'csv' };
const HEADER =
  'recvTimeTs,recvTime,fiwareServicePath,entityId,entityType,attrName,attrType,attrValue,attrMd\r\n';
const csvRow = (rest) => `${START},${START_TEXT},/,Spot1,SmartSpot,${rest},[]\r\n`;

const { scampi, cygnus, run, notify, drained, failed, deliveries, pathOf, clock } =
  await startSinks(t, {});
const SPOT = 'spot1_smartspot.jsonl';
t.beforeEach(() => run({ lines: FILE_SINK }));

t.test('writes a line for each attribute, from a notification and from the broker', async (t) => {
  const metadata = { unit: { type: 'Text', value: 'CEL' } };
  await notify('city', '/parks', { ...spot({}), temperature: { value: 25.5, metadata } });
  const orion = faceApi(scampi, '/orion', 'city', '/parks');
  expectSuccess(await orion.post('/v2/entities', spot({ state: { open: true } })));
  await drained();
  const path = pathOf('city', 'parks_spot1_smartspot.jsonl');
  const entity = {
    recvTimeTs: START,
    recvTime: START_TEXT,
    fiwareServicePath: '/parks',
    entityId: 'Spot1',
    entityType: 'SmartSpot',
  };
  const attrMd = [{ name: 'unit', type: 'Text', value: 'CEL' }];
  t.strictSame(jsonLines(path), [
    { ...entity, attrName: 'temperature', attrType: 'Number', attrValue: '25.5', attrMd },
    {
      ...entity,
      attrName: 'state',
      attrType: 'StructuredValue',
      attrValue: '{"open":true}',
      attrMd: [],
    },
  ]);
  t.equal(statSync(path).mode & 0o777, 0o600);
});

t.test('writes CSV with one header, in which text stays text', async (t) => {
  await run({ table: CSV_SINK });
  await notify('csv', '/', spot({ a: -1.5, b: '=1+1' }));
  await drained();
  await notify('csv', '/', spot({ c: 'x,"y"\nz' }));
  await drained();
  t.equal(
    readFileSync(pathOf('csv', 'spot1_smartspot.csv'), 'utf8'),
    HEADER + ['a,Number,-1.5', "b,Text,'=1+1", 'c,Text,"x,""y""\nz"'].map(csvRow).join(''),
  );
});

t.test('names a file by the data model', async (t) => {
  await run({
    lines: FILE_SINK,
    types: { ...FILE_SINK, data_model: 'dm-by-entity-type' },
    paths: { ...FILE_SINK, data_model: 'dm-by-service-path' },
  });
  for (const path of ['/', '/a/b']) await notify('models', path, spot({ n: 1 }));
  await drained();
  t.strictSame(
    readdirSync(pathOf('models')).sort(),
    ['a_b', 'a_b_smartspot', 'a_b_spot1_smartspot', 'root', 'smartspot', 'spot1_smartspot'].map(
      (name) => `${name}.jsonl`,
    ),
  );
});

t.test('applies mappings, then grouping, unless the sink has them off', async (t) => {
  const attributeMappings = [{ originalAttributeName: 'n', newAttributeName: 'count' }];
  const entityMappings = [
    { originalEntityType: 'Smart.*', newEntityType: 'Lamp', attributeMappings },
  ];
  const serviceMappings = [
    { originalService: 'old', newService: 'renamed', servicePathMappings: [{ entityMappings }] },
  ];
  expectSuccess(await cygnus.post('/v1/namemappings', { serviceMappings }));
  const rule = { fields: ['entityType'], regex: 'Lamp', destination: 'lamps' };
  expectSuccess(await cygnus.post('/v1/groupingrules', { ...rule, fiware_service_path: 'city' }));
  await run({
    lines: FILE_SINK,
    ungrouped: { ...FILE_SINK, enable_grouping: false },
    unmapped: { ...FILE_SINK, enable_name_mappings: false },
  });
  await notify('old', '/', spot({ n: 1 }));
  await drained();
  const names = (...path) =>
    jsonLines(pathOf(...path)).map((row) => [row.entityType, row.attrName]);
  t.strictSame(names('renamed', 'city_lamps.jsonl'), [['Lamp', 'count']]);
  t.strictSame(names('renamed', 'spot1_lamp.jsonl'), [['Lamp', 'count']]);
  t.strictSame(names('old', SPOT), [['SmartSpot', 'n']]);
});

t.test('keeps every name inside its folder, and long ones apart', async (t) => {
  const rule = {
    fields: ['entityId'],
    regex: 'Up',
    destination: '../x',
    fiware_service_path: '/..',
  };
  expectSuccess(await cygnus.post('/v1/groupingrules', rule));
  const ids = ['Up', '..\\a', `${'l'.repeat(200)}1`, `${'l'.repeat(200)}2`];
  await notify('names', '/', ...ids.map((id) => spot({ n: 1 }, id, 'T')));
  await drained();
  const long = /^l{54}_[0-9a-f]{8}\.jsonl$/;
  t.match(readdirSync(pathOf('names')).sort(), [/^_{6}x\.jsonl$/, /^___a_t\.jsonl$/, long, long]);
});

t.test('begins a new file where the old one was moved away', async (t) => {
  await run({ table: CSV_SINK });
  const path = pathOf('moved', 'spot1_smartspot.csv');
  await notify('moved', '/', spot({ n: 1 }));
  await drained();
  renameSync(path, `${path}.1`);
  await notify('moved', '/', spot({ n: 2 }));
  await drained();
  t.equal(readFileSync(path, 'utf8'), HEADER + csvRow('n,Number,2'));
});

t.test('sets aside a last row that is not whole', async (t) => {
  await run({ lines: FILE_SINK, table: CSV_SINK });
  const tails = { [SPOT]: '{"recvTimeTs":17', 'spot1_smartspot.csv': '17,"first line\r\nsec' };
  await notify('torn', '/', spot({ n: 1 }));
  await drained();
  for (const [name, tail] of Object.entries(tails)) appendFileSync(pathOf('torn', name), tail);
  await notify('torn', '/', spot({ n: 2 }));
  await drained();
  const read = (name) => readFileSync(pathOf('torn', name), 'utf8');
  t.strictSame(valuesIn(pathOf('torn', SPOT)), ['1', '2']);
  t.equal(read('spot1_smartspot.csv'), HEADER + csvRow('n,Number,1') + csvRow('n,Number,2'));
  for (const [name, tail] of Object.entries(tails)) t.equal(read(`${name}.torn`), `${tail}\n`);
});

t.test('removes a delivery only once its file is synced', async (t) => {
  const handle = await open(new URL(import.meta.url));
  const prototype = Object.getPrototypeOf(handle);
  await handle.close();
  const { datasync } = prototype;
  t.teardown(() => (prototype.datasync = datasync));
  let failSync;
  prototype.datasync = () => new Promise((_, reject) => (failSync = reject));
  await notify('synced', '/', spot({ n: 1 }));
  await eventually(() => failSync);
  t.equal((await deliveries('waiting')).length, 1);

  prototype.datasync = datasync;
  failSync(Object.assign(new Error('i/o error'), { code: 'EIO', syscall: 'fdatasync' }));
  t.equal((await failed()).lastError, 'The write failed (EIO)');
  await clock.advance({ seconds: 1 });
  await drained();
  t.strictSame(valuesIn(pathOf('synced', SPOT)), ['1']);
});

t.test('doubles no row of a batch whose second file could not be written', async (t) => {
  const obstacle = pathOf('blocked', 'spot2_smartspot.jsonl');
  mkdirSync(obstacle, { recursive: true });
  await notify('blocked', '/', spot({ n: 1 }), spot({ n: 2 }, 'Spot2'));
  t.equal((await failed()).lastError, 'The write failed (EISDIR)');
  rmSync(obstacle, { recursive: true });
  await clock.advance({ seconds: 1 });
  await drained();
  t.strictSame([valuesIn(pathOf('blocked', SPOT)), valuesIn(obstacle)], [['1'], ['2']]);
});
