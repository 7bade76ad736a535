import t from 'tap';
import { objectLinksOf } from '#dist/server/lwm2m/object-links.js';
import { ObjectCatalog } from '#dist/server/lwm2m/objects/catalog.js';

const object = (id, version, resources = []) => ({
  id,
  name: 'Own',
  version,
  multiple: false,
  resources: new Map(resources.map((resource) => [resource.id, resource])),
});

t.test('holds the core, IPSO and Smart Spot objects', async (t) => {
  const model = new ObjectCatalog().modelFor(undefined);
  t.strictSame(model.resource(1, 1), {
    id: 1,
    name: 'Lifetime',
    type: 'INTEGER',
    operations: 'RW',
    multiple: false,
    units: 's',
  });
  t.strictSame(model.resource(3, 4), { id: 4, name: 'Reboot', operations: 'E', multiple: false });
  t.match(model.resource(0, 5), { type: 'OPAQUE', secret: true });
  t.match(model.resource(1, 25), { type: 'STRING', multiple: true });
  t.equal(model.object(3325).resources.get(5700).type, 'FLOAT');
  t.equal(model.resource(10001, 4).type, 'BOOLEAN');
  t.equal(model.resource(32970, 2).name, 'Image URL');
});

t.test('knows a reusable resource in any object', async (t) => {
  const model = new ObjectCatalog().modelFor(undefined);
  t.equal(model.resource(40000, 5700).type, 'FLOAT');
  t.equal(model.resource(40000, 1), undefined);
});

t.test("puts users' definitions over the built-in ones, also in existing models", async (t) => {
  const catalog = new ObjectCatalog();
  const model = catalog.modelFor(objectLinksOf('</10000/3>'));
  const listed = () =>
    catalog
      .all()
      .filter(({ definition }) => definition.id === 10000)
      .map(({ builtIn }) => builtIn);
  t.equal(catalog.modelFor(objectLinksOf('</10000/3>')), model);
  t.strictSame(model.instances(10000), [3]);

  catalog.setUserDefinitions([object(10000, '1.0')]);
  t.strictSame(
    [model.object(10000).name, model.resource(10000, 0), listed()],
    ['Own', undefined, [false]],
  );

  catalog.setUserDefinitions([]);
  t.strictSame([model.object(10000).name, listed()], ['SmartSpot', [true]]);
});

t.test('picks the announced version, else the nearest', async (t) => {
  const catalog = new ObjectCatalog();
  catalog.setUserDefinitions(
    ['2.0', '1.10', '1.0', '1.2'].map((version) => object(40000, version)),
  );
  for (const [attribute, version] of [
    ['', '1.0'],
    [';ver=1.2', '1.2'],
    [';ver=1.3', '1.10'],
    [';ver=1.11', '1.10'],
    [';ver=3.0', '2.0'],
    [';ver=x', '2.0'],
  ]) {
    t.equal(catalog.modelFor(objectLinksOf(`</40000>${attribute}`)).object(40000).version, version);
  }
});

t.test("keeps a key secret whatever a user's definition says", async (t) => {
  const catalog = new ObjectCatalog();
  catalog.setUserDefinitions([object(12, '1.0', [{ id: 17, name: 'Key', type: 'OPAQUE' }])]);
  const model = catalog.modelFor(undefined);
  t.match(model.resource(12, 17), { name: 'Key', secret: true });
  t.equal(model.resource(12, 18).secret, true);
});

t.test('knows the mandatory resources of the built-in objects', async (t) => {
  const model = new ObjectCatalog().modelFor(undefined);
  t.strictSame(
    [12, 3303, 3336, 3338, 3345].map((id) => model.object(id).mandatory),
    [[0, 1, 3, 4, 5, 8, 9, 14, 15], [5700], [5514, 5515], [5525, 5850], []],
  );
});
