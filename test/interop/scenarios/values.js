// Read and Write in each content format.
import { resourcesOf, valuesOf } from '../session.js';

/** `cases` are the conformance cases of reading and of writing. */
const FORMATS = [
  { name: 'text', number: 0, isSingle: true, cases: [201, 205] },
  { name: 'cbor', number: 60, isSingle: true, cases: [211, 212] },
  { name: 'tlv', number: 11542, cases: [203, 215] },
  { name: 'json', number: 11543, cases: [204, 220] },
  { name: 'senml-json', number: 110, cases: [231, 234] },
  { name: 'senml-cbor', number: 112, cases: [232, 233] },
  { name: 'lwm2m-cbor', number: 11544, cases: [] },
];

/** Each sample differs from the last, so that a write with no effect shows. */
let serial = 0;
const SAMPLES = {
  String: () => `Grüße € ${++serial}`,
  // Wakaama's holds one byte.
  Integer: () => ++serial % 256,
  'Unsigned Integer': ({ fitsDouble }) =>
    String(2n ** 63n + BigInt(++serial * (fitsDouble ? 2048 : 1))),
  Float: () => -0.125 - ++serial,
  Boolean: ({ before }) => !before,
  Opaque: () => `00fbff${(0x1000 + ++serial).toString(16)}`,
  Time: () => new Date(Date.UTC(2040, 0, ++serial)).toISOString().replace('.000', ''),
  Objlnk: () => `3303:${++serial}`,
};

const caseOf = (id) => (id ? ` (int-${id})` : '');

/** New values for the test instance, by resource id. */
async function samplesFor({ client, instance, read }, format) {
  const fitsDouble = format !== undefined && format === client.roundsIntegersIn;
  const samples = {};
  for (const [type, id] of Object.entries(client.testObject.values)) {
    const before = type === 'Boolean' && (await read(`${instance}/${id}`));
    samples[id] = SAMPLES[type]({ before, fitsDouble });
  }
  return samples;
}

const below = (path, values) =>
  Object.fromEntries(Object.entries(values).map(([id, value]) => [`${path}/${id}`, value]));

const reading = ({ name, number, isSingle, cases }) => ({
  title: `reads each type and depth as ${name}${caseOf(cases[0])}`,
  needs: [`read ${name}`],
  async run(t, session) {
    const { client, instance, wire, get, put } = session;
    const samples = below(instance, await samplesFor(session));
    for (const [path, value] of Object.entries(samples)) await put(path, { value });
    if (client.escapesBytesIn?.includes(name)) {
      const path = `${instance}/${client.testObject.values.String}`;
      samples[path] = Buffer.from(samples[path]).toString('latin1');
    }
    const expected = { ...samples, '/3/0/0': client.manufacturer };
    const { up } = await wire.during(async () => {
      for (const [path, value] of Object.entries(expected)) {
        t.strictSame(valuesOf(await get(`${path}?format=${name}`)), { [path]: value });
      }
      if (isSingle) return;
      for (const path of [instance, `/${client.testObject.id}`]) {
        t.hasStrict(valuesOf(await get(`${path}?format=${name}`)), samples, path);
      }
      for (const path of ['/3/0', '/3']) {
        t.equal(valuesOf(await get(`${path}?format=${name}`))['/3/0/0'], client.manufacturer);
      }
    });
    const answers = up.filter(({ code }) => code === '2.05');
    t.same([...new Set(answers.map(({ contentFormat }) => contentFormat))], [number]);
  },
});

const writing = ({ name, number, isSingle, cases }) => ({
  title: `writes each type as ${name}${caseOf(cases[1])}`,
  needs: [`write ${name}`],
  async run(t, session) {
    const { instance, wire, get, put, read } = session;
    for (const [path, value] of Object.entries(below(instance, await samplesFor(session, name)))) {
      const { down } = await wire.during(() => put(`${path}?format=${name}`, { value }));
      t.equal(down.find(({ code }) => code === '0.03').contentFormat, number);
      t.equal(await read(path), value, path);
    }
    if (isSingle) return;
    for (const replace of [true, false]) {
      const samples = await samplesFor(session, name);
      await put(`${instance}?format=${name}&replace=${replace}`, resourcesOf(samples));
      t.hasStrict(valuesOf(await get(instance)), below(instance, samples), `replace=${replace}`);
    }
  },
});

const writingLists = ({ name, isSingle }) => ({
  title: `writes and reads a resource instance as ${name} (int-225) (int-228)`,
  needs: ['list', `write ${name}`],
  async run(t, { client, instance, put, read }) {
    const list = `${instance}/${client.testObject.list}`;
    const [kept, old, value] = [-70_000 - ++serial, 1, 70_000 + serial];
    await put(isSingle ? list : `${list}?format=${name}`, { value: { 0: kept, 300: old } });
    await put(`${list}/300?format=${name}`, { value });
    t.strictSame(await read(list), { 0: kept, 300: value });
    t.equal(await read(`${list}/300?format=${name}`), value);
  },
});

export const valueScenarios = [
  ...FORMATS.flatMap((format) => [reading(format), writing(format), writingLists(format)]),
  {
    title: 'writes and reads bytes as opaque',
    needs: ['bytes'],
    async run(t, { client, instance, put, read }) {
      const path = `${instance}/${client.testObject.values.Opaque}?format=opaque`;
      const value = SAMPLES.Opaque();
      await put(path, { value });
      t.equal(await read(path), value);
    },
  },
  {
    title: 'a partial update leaves the other resources (int-226)',
    async run(t, { client, instance, put, read }) {
      const { Integer, Float } = client.testObject.values;
      await put(instance, resourcesOf({ [Integer]: 7, [Float]: 0.1 }));
      await put(instance, resourcesOf({ [Integer]: 8 }));
      t.equal(await read(`${instance}/${Integer}`), 8);
      t.equal(await read(`${instance}/${Float}`), 0.1);
    },
  },
  {
    title: 'a replacement drops the other resources',
    needs: ['reset'],
    async run(t, { client, instance, get, put }) {
      const { Integer, Float } = client.testObject.values;
      await put(instance, resourcesOf({ [Integer]: 7, [Float]: 0.5 }));
      await put(`${instance}?replace=true`, resourcesOf({ [Integer]: 9 }));
      const values = valuesOf(await get(instance));
      t.equal(values[`${instance}/${Integer}`], 9);
      t.not(values[`${instance}/${Float}`], 0.5);
    },
  },
];
