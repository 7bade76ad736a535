// The device management interface, in the formats that Scampi picks.
import { randomBytes } from 'node:crypto';
import { eventually } from '../../helpers/basics.js';
import { startReceiver } from '../../helpers/receiver.js';
import { LIFETIME_SECONDS, resourcesOf, valuesOf } from '../session.js';

const urlsOf = (links) => links.map(({ url }) => url);

/** Writes bytes in blocks and reads them back, and gives the sizes of the last blocks. */
export async function carryBytes(t, { client, instance, wire, put, read }, length) {
  const path = `${instance}/${client.testObject.values.Opaque}`;
  const value = randomBytes(length).toString('hex');
  const { down } = await wire.during(() => put(path, { value }));
  const { up, result } = await wire.during(() => read(path));
  t.equal(result, value);
  await put(path, { value: '00' });
  return {
    written: down.findLast(({ block1 }) => block1)?.block1.size,
    read: up.findLast(({ block2 }) => block2)?.block2.size,
  };
}

export const managementScenarios = [
  {
    title: 'reads an object, an instance and a resource (int-222) (int-223) (int-224)',
    async run(t, { client, get }) {
      const server = client.serverInstance;
      const expected = { [`${server}/0`]: client.shortServerId, [`${server}/1`]: LIFETIME_SECONDS };
      t.hasStrict(valuesOf(await get('/1')), expected);
      t.hasStrict(valuesOf(await get(server)), expected);
      t.hasStrict(await get('/3/0/0'), { type: 'STRING', value: client.manufacturer });
    },
  },
  {
    title: 'reads every object that the client registers',
    async run(t, { api, base, get, events }) {
      const ids = new Set((await get('')).objectLinks.flatMap(({ objectId }) => objectId ?? []));
      t.ok(ids.has(3));
      for (const id of ids) {
        const { status, body } = await api.get(`${base}/${id}`);
        t.equal(status, 200, `/${id} ${body.message ?? ''}`);
      }
      t.notOk((await events()).includes('DECODE_ERROR'));
    },
  },
  {
    title: 'posts the outcome of a read to a cburl',
    async run(t, { client, get }) {
      const receiver = await startReceiver(t);
      const { requestId } = await get(`/3/0/0?cburl=${receiver.host}/co&proto=http`);
      t.hasStrict(await receiver.next(), {
        headers: { 'webhook-id': requestId },
        body: { url: '/3/0/0', value: client.manufacturer },
      });
    },
  },
  {
    title: 'a write to a multi-instance resource replaces it (int-227)',
    needs: ['list'],
    async run(t, { client, instance, put, read }) {
      const list = `${instance}/${client.testObject.list}`;
      await put(list, { value: [1, 2, 3] });
      await put(list, { value: { 1: 20, 5: 50 } });
      t.strictSame(await read(list), { 1: 20, 5: 50 });
    },
  },
  {
    title: 'passes on the refusal of a missing resource and of the Security object',
    async run(t, { api, base }) {
      t.hasStrict(await api.get(`${base}/3/0/999`), { status: 404, body: { code: '4.04' } });
      t.match((await api.get(`${base}/0/0`)).body.code, /^4\.0[14]$/);
    },
  },
  {
    title: 'executes with arguments',
    async run(t, { client, instance, program, post, read }) {
      const { id, argumentsId } = client.testObject.execute;
      await post(`${instance}/${id}`, { arguments: "0='on',7='x'" });
      if (argumentsId) t.strictSame(await read(`${instance}/${argumentsId}`), { 0: 'on', 7: 'x' });
      else
        t.ok(
          await eventually(() => program.output.includes('30 3D 27 6F 6E 27 2C 37 3D 27 78 27')),
        );
    },
  },
  ...[
    ['with an id', { id: 40 }, ''],
    ['without an id', {}, ''],
    ['whose id the client picks', {}, '?format=tlv'],
  ].map(([which, given, query]) => ({
    title: `creates an instance ${which}, and deletes it`,
    needs: ['create'],
    async run(t, session) {
      const { client, api, base, post, read } = session;
      const { id, values } = client.testObject;
      const body = { ...given, ...resourcesOf({ [values.Integer]: 77, [values.Float]: 1.5 }) };
      const { url } = await post(`/${id}${query}`, body);
      t.match(url, new RegExp(`^/${id}/${given.id ?? '\\d+'}$`));
      t.equal(await read(`${url}/${values.Integer}`), 77);
      await session.delete(url);
      t.equal((await api.get(base + url)).status, 404);
    },
  })),
  {
    title: 'discovers resources, and the attributes that were written (int-260)',
    async run(t, { client, instance, get, put }) {
      const path = `${instance}/${client.testObject.values.Integer}`;
      const attributes = async () => (await get(`${path}/discover`)).links[0].attributes;
      t.ok(urlsOf((await get('/3/discover')).links).includes('/3/0/0'));
      await put(`${path}/attributes?pmin=5&pmax=600&gt=50.5`);
      t.has(await attributes(), { pmin: 5, pmax: 600, gt: 50.5 });
      await put(`${path}/attributes?pmin=&pmax=&gt=`);
      t.equal((await attributes()).gt, undefined);
    },
  },
  {
    title: 'discovers to a depth (int-264) (int-266)',
    needs: ['depth'],
    async run(t, { get }) {
      t.same(urlsOf((await get('/3/discover?depth=1')).links), ['/3', '/3/0']);
      t.ok(urlsOf((await get('/3/discover?depth=3')).links).includes('/3/0/11/0'));
    },
  },
  ...['senml-cbor', 'senml-json', 'lwm2m-cbor'].map((format, index) => ({
    title: `writes and reads two objects at once as ${format} (int-229) (int-230) (int-257)`,
    needs: ['composite', `write ${format}`],
    async run(t, { client, instance, get, put }) {
      const values = {
        '/3/0/14': `+0${index + 3}:00`,
        [`${instance}/${client.testObject.values.Integer}`]: 500 + index,
      };
      await put(`/composite?format=${format}`, values);
      const results = await get(`/composite?format=${format}&paths=${Object.keys(values)}`);
      t.strictSame(valuesOf(results), values);
    },
  })),
  {
    title: 'a Read-Composite gives the paths that exist (int-236)',
    needs: ['composite'],
    async run(t, { client, get }) {
      const results = await get('/composite?paths=/3/0/0,/3/0/999');
      t.strictSame(valuesOf(results), { '/3/0/0': client.manufacturer });
    },
  },
  {
    title: 'writes and reads 5,000 bytes in blocks',
    needs: ['bytes'],
    async run(t, session) {
      t.match(await carryBytes(t, session, 5000), { written: Number, read: Number });
    },
  },
  {
    title: 'writes a firmware package in blocks',
    needs: ['package'],
    async run(t, { wire, put }) {
      const value = randomBytes(1500).toString('hex');
      const { up } = await wire.during(() => put('/5/0/0', { value }));
      const answers = up.filter(({ block1 }) => block1);
      t.same(
        answers.map(({ code }) => code),
        ['2.31', '2.04'],
      );
    },
  },
];
