import { deepStrictEqual, equal, ok } from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { CodecError } from '#dist/server/lwm2m/codecs/codec.js';
import {
  canCarry,
  decodePayload,
  encodePayload,
  FORMAT_NAMES,
  parseFormatName,
} from '#dist/server/lwm2m/codecs/index.js';
import { shortestFloat32 } from '#dist/server/lwm2m/codecs/numbers.js';
import { isWithin } from '#dist/server/lwm2m/path.js';
import { RESOURCE_TYPES } from '#dist/server/support/values.js';
import { NOW } from '../../helpers/payloads.js';

const check = (t, property, numRuns = 300) =>
  t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns }));

const integer = (min, max) =>
  fc
    .bigInt({ min, max })
    .map((value) => (Number.isSafeInteger(Number(value)) ? Number(value) : String(value)));
const id = fc.nat(65535);
const text = fc.string({ unit: 'binary' });
const VALUES = {
  STRING: text,
  CORELNK: text,
  INTEGER: integer(-(2n ** 63n), 2n ** 63n - 1n),
  UNSIGNED_INTEGER: integer(0n, 2n ** 64n - 1n),
  FLOAT: fc
    .oneof(fc.double(), fc.float())
    .map((value) => (Number.isFinite(value) ? value + 0 : String(value))),
  BOOLEAN: fc.boolean(),
  OPAQUE: fc
    .uint8Array({ maxLength: 300, size: 'max' })
    .map((bytes) => Buffer.from(bytes).toString('hex')),
  TIME: fc
    .integer({ min: -(2 ** 33), max: 2 ** 37 })
    .map((seconds) => new Date(seconds * 1000).toISOString().replace('.000', '')),
  OBJLNK: fc.tuple(id, id).map((ids) => ids.join(':')),
};

/** A resource's id decides its type; the odd ones have multiple instances. */
const model = {
  resource: (_objectId, resourceId) => ({
    type: RESOURCE_TYPES[resourceId % RESOURCE_TYPES.length],
    multiple: resourceId % 2 === 1,
  }),
  instances: () => [],
};

const resource = (resourceId) => {
  const { type, multiple } = model.resource(0, resourceId);
  if (!multiple) return VALUES[type].map((value) => [{ ids: [resourceId], type, value }]);
  return fc
    .uniqueArray(fc.tuple(id, VALUES[type]), {
      selector: ([instanceId]) => instanceId,
      maxLength: 3,
    })
    .map((instances) =>
      instances.length === 0
        ? [{ ids: [resourceId], type, value: null }]
        : instances.map(([instanceId, value]) => ({ ids: [resourceId, instanceId], type, value })),
    );
};

/** Readings of one instance, and a request at any depth that covers the first of them. */
const message = fc
  .record({
    instance: fc.tuple(id, id),
    resources: fc
      .uniqueArray(id, { minLength: 1, maxLength: 4 })
      .chain((ids) => fc.tuple(...ids.map(resource))),
    depth: fc.nat(4),
    rootPath: fc.constantFrom('/', '/lw'),
  })
  .map(({ instance, resources, depth, rootPath }) => {
    const all = resources
      .flat()
      .map(({ ids, type, value }) => ({ path: [...instance, ...ids], type, value }));
    const path = all[0].path.slice(0, depth);
    return {
      readings: all.filter((each) => isWithin(each.path, path)),
      context: { path, model, rootPath, now: NOW },
    };
  });

function decodesOrRefuses(format, payload, context) {
  let readings;
  try {
    readings = decodePayload(format, Buffer.from(payload), context);
  } catch (error) {
    if (error instanceof CodecError) return;
    throw error;
  }
  for (const { path, type } of readings) {
    ok(
      [3, 4].includes(path.length) && isWithin(path, context.path) && RESOURCE_TYPES.includes(type),
    );
  }
  deepStrictEqual(JSON.parse(JSON.stringify(readings)), readings);
}

const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.array(fc.nat(255), { maxLength: 2 })), {
  minLength: 1,
  maxLength: 3,
});

for (const name of FORMAT_NAMES) {
  const format = parseFormatName(name);
  const writable = message.filter(({ readings, context }) =>
    canCarry(format, context.path, readings),
  );
  // Few messages are one opaque value, so finding them takes long.
  const runs = name === 'opaque' ? 30 : 200;

  t.test(`${name} gives back what was written`, async (t) => {
    check(
      t,
      fc.property(writable, ({ readings, context }) => {
        const payload = encodePayload(format, readings, context);
        deepStrictEqual(decodePayload(format, payload, context), readings);
      }),
      runs,
    );
  });

  t.test(`${name} with changed bytes gives values or a CodecError`, async (t) => {
    check(
      t,
      fc.property(writable, fc.array(edits, { minLength: 10 }), ({ readings, context }, trials) => {
        const payload = encodePayload(format, readings, context);
        for (const trial of trials) {
          const bytes = [...payload];
          for (const [at, removed, added] of trial)
            bytes.splice(at % (bytes.length + 1), removed, ...added);
          decodesOrRefuses(format, bytes, context);
        }
      }),
      runs / 2,
    );
  });
}

const context = fc
  .array(fc.nat(20), { maxLength: 4 })
  .map((path) => ({ path, model, rootPath: '/', now: NOW }));

t.test('arbitrary bytes give values or a CodecError in every format', async (t) => {
  check(
    t,
    fc.property(fc.uint8Array(), context, (bytes, context) => {
      for (const format of [...FORMAT_NAMES.map(parseFormatName), undefined])
        decodesOrRefuses(format, bytes, context);
    }),
    1000,
  );
});

t.test('records with fields of any JSON type give values or a CodecError', async (t) => {
  const field = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.constantFrom('/3/0/9', '/3/0/', '1', 2 ** 60),
  );
  const label = fc.constantFrom(
    'bn',
    'bt',
    'bv',
    'n',
    't',
    'v',
    'vs',
    'vb',
    'vd',
    'vlo',
    'sv',
    'ov',
  );
  check(
    t,
    fc.property(
      fc.array(fc.dictionary(label, field, { maxKeys: 3 }), { maxLength: 3 }),
      context,
      (fields, context) => {
        const records = fields.map((each) => ({
          n: `/${[...context.path, 1, 2, 3].slice(0, 4).join('/')}`,
          ...each,
        }));
        decodesOrRefuses(110, JSON.stringify(records), context);
        decodesOrRefuses(11543, JSON.stringify({ e: records }), context);
      },
    ),
    1000,
  );
});

t.test('a 4-byte float becomes the shortest decimal that gives it back', async (t) => {
  check(
    t,
    fc.property(fc.float({ noNaN: true, noDefaultInfinity: true }), (value) => {
      const digits = [1, 2, 3, 4, 5, 6, 7, 8, 9].find(
        (count) => Math.fround(Number(value.toPrecision(count))) === value,
      );
      equal(shortestFloat32(value) + 0, Number(value.toPrecision(digits)));
    }),
    3000,
  );
});
