import { deepStrictEqual } from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { CodecError } from '#dist/server/lwm2m/codecs/codec.js';
import { formatLinks, parseLinks } from '#dist/server/lwm2m/link-format.js';
import { MAX_LINKS, objectLinksOf, TooManyLinksError } from '#dist/server/lwm2m/object-links.js';

t.test('G01: reads links that bend the grammar', async (t) => {
  for (const root of [
    '</>;ct=110;ct=112',
    '</>;ct=110 112',
    '</>;ct="110 112"',
    '</>;ct=110,112',
    '</> ; CT = "110 112" ;',
  ]) {
    const { contentFormats, paths } = objectLinksOf(`${root},</3/0>`);
    t.strictSame({ contentFormats, paths }, { contentFormats: [110, 112], paths: [[3, 0]] }, root);
  }
  t.strictSame(objectLinksOf('</1/0>, </3/0> ,</5>,\r\n\0').paths, [[1, 0], [3, 0], [5]]);
  t.strictSame(parseLinks('</3>;title="a,</4>;\\"b";obs'), [
    { url: '/3', attributes: { title: 'a,</4>;"b', obs: '' } },
  ]);
});

t.test('G02: finds the objects under an alternate root', async (t) => {
  const links = objectLinksOf('</lw/>;rt="oma.lwm2m";ct=11543,</lw/1/0>,</lw/3/0>,</lwx/4>');
  t.equal(links.rootPath, '/lw');
  t.strictSame(links.contentFormats, [11543]);
  t.strictSame(
    links.links.map((link) => links.pathOf(link)),
    [undefined, [1, 0], [3, 0], undefined],
  );
});

t.test('knows the announced objects, instances and versions', async (t) => {
  const links = objectLinksOf('</3303>;ver="1.1",</3303/10>,</3303/2>,</3303/2>,</5>,</3/0>');
  t.equal(links.rootPath, '/');
  t.strictSame(
    [3303, 5, 4].map((id) => links.instances(id)),
    [[2, 10], [], []],
  );
  t.strictSame(
    [[5, 0, 1], [3], [4]].map((path) => links.has(path)),
    [true, true, false],
  );
  t.strictSame(
    [3303, 3].map((id) => links.version(id)),
    ['1.1', undefined],
  );
});

t.test(
  'shares one object among like devices, and forgets texts that are no longer sent',
  async (t) => {
    const [common, rare] = ['</3/0>', '</4/0>'].map(objectLinksOf);
    for (let id = 0; id < 5000; id++) {
      objectLinksOf(`</1/${id}>`);
      objectLinksOf('</3/0>');
    }
    t.equal(objectLinksOf('</3/0>'), common);
    t.not(objectLinksOf('</4/0>'), rare);
  },
);

t.test('refuses more links than the limit', async (t) => {
  t.equal(objectLinksOf('</3>,'.repeat(MAX_LINKS)).links.length, MAX_LINKS);
  t.throws(() => objectLinksOf('</3>,'.repeat(MAX_LINKS + 1)), TooManyLinksError);
});

t.test('says where a text stops being links', async (t) => {
  t.throws(() => parseLinks('</1/0>,/3/0'), {
    message: 'The link format needs a link such as </3/0> at character 8, not "/3/0"',
  });
  for (const text of ['</3', '</3>x', '</3>;a="b', '{"e":[]}'])
    t.throws(() => parseLinks(text), CodecError);
});

t.test("keeps an attribute that is named like one of an object's own", async (t) => {
  const [{ attributes }] = parseLinks('</3>;__proto__=a;constructor=b');
  t.strictSame(Object.entries(attributes), [
    ['__proto__', 'a'],
    ['constructor', 'b'],
  ]);
});

t.test('gives back the links that it wrote', async (t) => {
  const link = fc.record(
    {
      url: fc.stringMatching(/^\/[a-z0-9/]*$/),
      attributes: fc.dictionary(fc.stringMatching(/^[a-z]+$/), fc.string(), {
        noNullPrototype: true,
      }),
    },
    { noNullPrototype: true },
  );
  const property = fc.property(fc.array(link), (links) =>
    deepStrictEqual(parseLinks(formatLinks(links)), links),
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 7 }));
});

t.test('arbitrary text gives links or a CodecError', async (t) => {
  const unit = fc.oneof(
    fc.constantFrom('</3/0>', '</>', '</lw>', ';rt=oma.lwm2m', ';ct=', ...'<>;,="\\ 1'),
    fc.string({ unit: 'binary', maxLength: 1 }),
  );
  const property = fc.property(fc.string({ unit }), (text) => {
    try {
      return objectLinksOf(`</1>${text}`).has([1]);
    } catch (error) {
      return error instanceof CodecError;
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns: 3000 }));
});
