import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { tableName } from '#dist/server/faces/cygnus/naming/names.js';
import { must, refused, spot, startCygnus } from './face-setup.js';

const cygnus = await startCygnus(t);
const { scampi, api, set, notify, rows } = cygnus;
await cygnus.runFileSink();

const [RULES, MAPPINGS] = ['/v1/groupingrules', '/v1/namemappings'];
const rule = (more) => ({
  fields: ['entityType'],
  regex: 'SmartSpot',
  destination: 'spots',
  fiware_service_path: 'city',
  ...more,
});
const rules = async () => (await must(api.get(RULES))).grouping_rules;
const mappings = async () => (await must(api.get(MAPPINGS))).result.serviceMappings;
const map = (verb, ...serviceMappings) => api[verb](MAPPINGS, { serviceMappings });
const inService = (service) => ({ 'fiware-service': service });
const ofEntities = (originalService, ...entityMappings) => ({
  originalService,
  servicePathMappings: [{ entityMappings }],
});

async function removeRules() {
  for (const { id } of await rules()) await must(api.delete(`${RULES}?id=${id}`));
}

t.test('numbers grouping rules from 1, and replaces and removes them by id', async (t) => {
  t.strictSame(await must(api.post(RULES, rule())), { success: 'true' });
  await must(api.post(RULES, rule({ regex: 'Lamp' })));
  await must(api.put(`${RULES}?id=1`, { ...(await rules())[0], destination: 'put' }));
  await must(api.post(`${RULES}?id=2`, rule({ destination: 'posted' })));
  t.strictSame(await rules(), [
    rule({ id: 1, destination: 'put' }),
    rule({ id: 2, destination: 'posted' }),
  ]);
  await must(api.delete(`${RULES}?id=2`));
  await must(api.post(RULES, rule()));
  t.strictSame(
    (await rules()).map(({ id }) => id),
    [1, 3],
  );
  await refused(t, api.delete(`${RULES}?id=2`), 'NOT_FOUND', 'rule 2');
  await refused(t, api.put(`${RULES}?id=2`, rule()), 'NOT_FOUND', 'rule 2');
  await removeRules();
});

t.test('refuses a wrong grouping rule, and names the cause', async (t) => {
  for (const [given, cause] of [
    [undefined, '"body" is required'],
    [rule({ fields: [] }), 'fields'],
    [rule({ fields: ['colour'] }), 'entityId, entityType, servicePath'],
    [rule({ destination: undefined }), 'destination'],
    [rule({ colour: 'red' }), 'colour'],
    [rule({ regex: '(' }), 'Invalid regex'],
    [rule({ regex: '(a)\\1' }), 'Invalid regex'],
    [rule({ regex: '(a{100}){100}' }), 'too large'],
  ]) {
    await refused(t, api.post(RULES, given), 'INVALID_VALUE', cause);
  }
  await refused(t, api.put(RULES, rule()), 'INVALID_VALUE', '"id" is required');
  t.strictSame(await rules(), []);
});

t.test(
  'names the table by the first rule that matches the whole of its joined fields',
  async (t) => {
    await must(
      api.post(
        RULES,
        rule({
          fields: ['servicePath', 'entityId'],
          regex: '/parksVip\\d',
          destination: 'Vips',
          fiware_service_path: '/top',
        }),
      ),
    );
    await must(api.post(RULES, rule()));
    await notify([spot('Vip1'), spot('Vip12'), spot('Other', 1, 'SmartSpots')]);
    t.match(await rows('city/top_vips'), [{ entityId: 'Vip1', fiwareServicePath: '/parks' }]);
    t.match(await rows('city/city_spots'), [{ entityId: 'Vip12' }]);
    t.match(await rows('city/parks_other_smartspots'), [{ entityId: 'Other' }]);
    await set({ 'sinks.files.enable_grouping': 'false' });
    await notify([spot('Vip1')]);
    t.equal((await rows('city/parks_vip1_smartspot')).length, 1);
    await set({ 'sinks.files.enable_grouping': 'TRUE' });
    await removeRules();
  },
);

t.test('adds, changes and removes the items of name mappings that are given', async (t) => {
  const [a, b] = ['A', 'B'].map((id) => ({ originalEntityId: id, newEntityId: `New${id}` }));
  const entities = async () => (await mappings())[0].servicePathMappings[0].entityMappings;
  const { result } = await must(map('post', { ...ofEntities('edit', a), newService: 'edited' }));
  t.strictSame(result.serviceMappings, await mappings());
  await must(map('post', ofEntities('edit', b)));
  await refused(
    t,
    map('post', ofEntities('edit', b)),
    'ALREADY_EXISTS',
    /B and all in entityMappings/,
  );
  await must(map('put', ofEntities('edit', { ...a, newEntityId: 'Newer' })));
  t.match(await entities(), [{ newEntityId: 'Newer' }, b]);
  await refused(
    t,
    map('delete', ofEntities('edit', a, { originalEntityId: 'C' })),
    'NOT_FOUND',
    /C and all/,
  );
  await refused(t, map('put', { originalService: 'none' }), 'NOT_FOUND', 'none');
  await must(map('delete', ofEntities('edit', a)));
  t.strictSame(await entities(), [{ ...b, attributeMappings: [] }]);
  t.equal((await mappings())[0].newService, 'edited');
  await must(map('delete', { originalService: 'edit' }));

  await refused(t, map('post', { originalService: '(' }), 'INVALID_VALUE', 'originalService');
  await refused(t, map('post', { newEntityId: 'x' }), 'INVALID_VALUE', 'newEntityId');
  await refused(
    t,
    map('post', { originalService: '(.*)', newService: 'x$1' }),
    'INVALID_VALUE',
    /newService.*no group/,
  );
  await refused(t, api.post(MAPPINGS, {}), 'INVALID_VALUE', 'serviceMappings');
  t.strictSame(await mappings(), []);
});

t.test('renames at each level, before grouping, and also after a restart', async (t) => {
  const attributeMappings = [
    {
      originalAttributeName: 'temp.*',
      originalAttributeType: 'Number',
      newAttributeName: 'heat',
      newAttributeType: 'Celsius',
    },
  ];
  const entityMappings = [
    { originalEntityId: 'Spot\\d', newEntityId: 'Post', newEntityType: 'Pole', attributeMappings },
  ];
  const servicePathMappings = [
    { originalServicePath: '/par.*', newServicePath: '/green', entityMappings },
  ];
  await must(map('post', { originalService: 'Old', newService: 'New', servicePathMappings }));
  await must(map('post', { originalService: 'Town\\d', newService: 'towns' }));
  await must(api.post(RULES, rule({ regex: 'Pole', destination: 'poles' })));
  await scampi.restart();

  await notify(
    [{ ...spot(), noise: { type: 'Number', value: 3 } }, spot('Spot12')],
    inService('Old'),
  );
  const renamed = { fiwareServicePath: '/green', entityId: 'Post', entityType: 'Pole' };
  t.match(await rows('new/city_poles', 2), [
    { ...renamed, attrName: 'heat', attrType: 'Celsius' },
    { ...renamed, attrName: 'noise', attrType: 'Number' },
  ]);
  t.match(await rows('new/green_spot12_smartspot'), [{ attrName: 'temperature' }]);
  await notify([spot()], inService('Town1'));
  t.match(await rows('towns/parks_spot1_smartspot'), [{ entityId: 'Spot1' }]);

  await set({ 'sinks.files.enable_name_mappings': 'false' });
  await notify([spot()], inService('Old'));
  t.match(await rows('old/parks_spot1_smartspot'), [{ attrName: 'temperature' }]);
  await set({ 'sinks.files.enable_name_mappings': 'true' });
});

t.test('gets past patterns on which a backtracking matcher would never end', async (t) => {
  const regex = '(a+)+b';
  await must(api.post(RULES, rule({ fields: ['entityId'], regex })));
  await must(map('post', ofEntities('slow', { originalEntityId: regex, newEntityId: 'x' })));
  await set({ 'sinks.files.data_model': 'dm-by-service-path' });
  await notify([spot('a'.repeat(256))], inService('slow'));
  t.match(await rows('slow/parks'), [{ entityId: 'a'.repeat(256) }]);
});

t.test("keeps names that look like paths inside the sinks' folder", async (t) => {
  await must(map('post', { originalService: 'dots', newService: '../up' }));
  await must(
    api.post(RULES, rule({ regex: 'Dots', destination: '../x.db', fiware_service_path: '/..' })),
  );
  await notify([spot('Spot1', 1, 'Dots')], inService('dots'));
  await rows('___up/______x_db');
  t.strictSame(readdirSync(join(scampi.dataDir, 'cygnus', '___up')), ['______x_db.jsonl']);
});

t.test('makes a safe name of any text, and keeps long ones apart', async (t) => {
  const text = fc.string({ unit: 'binary', maxLength: 80 });
  const isSafe = (servicePath, id, type) =>
    /^[a-z0-9_]{1,63}$/.test(tableName({ servicePath, id, type }, 'dm-by-entity'));
  t.doesNotThrow(() => fc.assert(fc.property(text, text, text, isSafe), { seed: 8, numRuns: 300 }));
  const long = (type) => tableName({ servicePath: '/', id: 'x'.repeat(70), type }, 'dm-by-entity');
  t.not(long('A'), long('B'));
});
