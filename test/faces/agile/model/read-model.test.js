import fc from 'fast-check';
import t from 'tap';
import { stringify } from 'yaml';
import { EXPORT_FORMATS } from '#dist/server/faces/agile/model/export/formats.js';
import { busInterfaceOf } from '#dist/server/faces/agile/model/to-bus.js';
import { LAMP, outline, read } from './reading.js';

const SEEDED = { seed: 9, numRuns: 300 };
const member = (text) => `a.B:\n  ${text}\n`;
const times = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join('\n');

function outlineOf(text) {
  const { model, lines } = read(text);
  if (!model) throw new Error(lines.join('\n'));
  return outline(busInterfaceOf([...model.objects.values()][0], model));
}

t.test('gives each way to write a member its D-Bus signature', async (t) => {
  t.equal(outlineOf(LAMP), 'Level:d Dim(ds) !LevelChanged(d)');
  for (const [text, expected] of [
    ['M: {arguments: {a: Byte, b: Int32, c: Int64}, return: Boolean}', 'M(yix)b'],
    ['M: {args: {type: String, return: Number, 2: Byte}, return: void}', 'M(sdy)'],
    ['M: {args: , return: {type: void}}', 'M()'],
    ['M: {return: {type: Array, reference: a.B}}', 'M()ao'],
    ['M: {return: {reference: P}}\n  P: Byte', 'P:y M()'],
    ['M: {return: {type: String, reference: P}}\n  P: Byte', 'P:y M()s'],
    ['P: {type: Object, values: {b: String, a: Object*}}', 'P:(sa{sv})'],
    ['P: {type: Array, fields: [String, Number]}', 'P:av'],
    ['P: {type: Array, fields: [String]}', 'P:as'],
    ['P: Array*', 'P:av'],
    ['P: {reference: [DeviceComponent]}', 'P:a(ss)'],
    ['P: {reference: iot.agile.Protocol}', 'P:o'],
    ['P: iot.agile.RecordObject', 'P:(sssssx)'],
    ['P: KeyValue', 'P:a{sv}'],
    ['P: {enum: [ON, OFF], events: [Flipped]}', 'P:s !Flipped(s)'],
    ['Go: {busName: go, return: void}\n  signals: {Gone: {n: Byte}}', 'go() !Gone(y)'],
    ['P: &p {type: Byte}\n  Q: {<<: *p, access: [s]}', 'P:y Q:y !QChanged(y)'],
  ]) {
    t.same([outlineOf(member(text)), read(member(text)).lines], [expected, []], text);
  }
});

t.test('reads ON and OFF as words in a file that declares YAML 1.1', async (t) => {
  const text = `%YAML 1.1\n---\n${member('P: {enum: [ON, OFF], default: ON}')}`;
  t.equal(outlineOf(text), 'P:s');
});

t.test('prefers the model to the known names', async (t) => {
  t.equal(outlineOf(`${member('P: RecordObject')}RecordObject: {type: Byte}`), 'P:y');
});

t.test('reports an error once, with its place, its name and a cure', async (t) => {
  for (const [text, expected] of [
    [member('P: Nomber'), '2:6: unknown type "Nomber"; did you mean "Number"?'],
    [member('P: constructor'), '2:6: unknown type "constructor"'],
    [
      member('P: {type: Byte, acess: [r]}'),
      '2:19: unknown key "acess" in "P"; did you mean "access"?',
    ],
    [
      member('descripton: A lamp'),
      '2:3: unknown key "descripton" in "a.B"; did you mean "description"?',
    ],
    [member('P: Byte\n  P: Byte'), '3:3: repeated key "P", first on line 2'],
    [member('M: {args: , arguments: , return: void}'), '2:15: repeated key "arguments"'],
    [
      member('dim_to: Byte'),
      '2:3: the member "dim_to" is not in PascalCase; did you mean "DimTo"?',
    ],
    [member('M: {args: {}}'), '2:3: the method "M" has no "return"'],
    [member('P: {access: [r]}'), '2:3: "P" has no "type"'],
    [member('P: {type: Byte, access: [r, x]}'), '2:31: bad access "x" of "P"'],
    [member('P: {type: Byte, access: rw}'), '2:27: bad access of "P"'],
    [member('P: {type: Byte, default: 256}'), '2:28: the default of "P" is not of the type "Byte"'],
    [member('P: {type: StatusType, default: {status: UP}}'), '2:34: the default of "P"'],
    [
      LAMP.replace('t: SOFT', 't: SOFTT'),
      '3:56: the default of "mode" is not of the type "Fade"; did you mean "SOFT"?',
    ],
    [member('P: Byte\n  Q: {type: Byte, busName: P}'), '3:28: two members are named "P"'],
    [member('http: {lamps: {}}'), '2:10: the path "lamps" must start with "/"'],
    ['E: {enum: []}', '1:1: the enum "E" is empty'],
    ['T: {type: Object, fields: {a: Byte}, required: [b]}', '1:49: "T" has no field "b"'],
    [
      'A: {type: Array, fields: B}\nB: {type: A}',
      '1:1: the type "A" contains itself: "A" > "B" > "A"',
    ],
    [
      'DeviceComponent: {type: DeviceDefinition}',
      '1:1: the type "DeviceComponent" contains itself',
    ],
    ['../a.B: {}', '1:1: the object "../a.B" must have a dotted name'],
    ['String: {type: Byte}', '1:1: "String" is a type of the format'],
    [member('P: `x`'), '2:6: bad YAML'],
    [member('P: *p'), '2:6: bad YAML: the alias "*p"'],
    ['a.B: {}\n---\na.C: {}', '3:1: a second YAML document'],
    [member('example: !!omap [a: 1]'), '2:12: bad YAML'],
    [']'.repeat(500_000), '1:1: bad YAML'],
    [`\`\`\`yaml\n${LAMP}\`\`\``, '1:1: bad YAML: a Markdown fence'],
    [member('P:\u00A0Byte\n  Q: Byte'), '2:5: bad YAML: a no-break space'],
    ['- a.B', '1:1: a model must be a map'],
    ['# nothing', '1:1: the file is empty'],
  ]) {
    const { model, lines } = read(text);
    const start = `a.yml:${expected}`;
    t.same(
      [model, lines.map((line) => line.slice(0, start.length))],
      [undefined, [start]],
      expected,
    );
  }
});

t.test('keeps a model that has only warnings', async (t) => {
  for (const [texts, expected] of [
    [[member('P: Object')], /^a.yml:2:6: warning: .* read as "Object\*"$/],
    [[member('P: Array')], /^a.yml:2:6: warning: .* read as "Array\*"$/],
    [[LAMP.replace('e: Level', 'e: Levl')], /^a.yml:3:\d+: warning: .*did you mean "Level"\?$/],
    [[member('P: E'), 'E: {enum: [A]}'], /^a.yml:2:6: warning: the enum "E" .* b.yml$/],
    [[member('http: {/a: {}, /a: {}}')], /^a.yml:2:18: warning: repeated key "\/a"/],
    [[member('http: {/a: {get: {}}}'), 'a.C: {http: {/a: {get: {}}}}'], /^b.yml.*"get \/a"/],
  ]) {
    const { model, lines } = read(...texts);
    t.ok(model);
    t.equal(lines.length, 1);
    t.match(lines[0], expected);
  }
});

t.test('reads several files as one model', async (t) => {
  t.same(read(LAMP, 'Fade: {type: Byte}').lines, [
    'b.yml:1:1: repeated key "Fade", first at a.yml:4:1',
  ]);
  const { lines } = read(member('P: T'), 'T: {type: `x`}');
  t.same(
    lines.map((line) => line.slice(0, 20)),
    ['b.yml:1:11: bad YAML'],
    'no user is blamed',
  );
});

t.test('refuses a model that nests or multiplies past a limit', async (t) => {
  const chain = (n) => `T${n}: {type: T${n + 1}}`;
  const doubling = (n) => `T${n}: {type: Object, fields: {a: T${n + 1}, b: T${n + 1}}}`;
  for (const [text, expected] of [
    [`a: ${'['.repeat(100_000)}`, /nested more than 64 levels/],
    [times(200, (n) => `${' '.repeat(n)}a:`), /nested more than 64 levels/],
    [`a: &a0 x\n${times(99, (n) => `k${n}: &a${n + 1} [*a${n}]`)}`, /nested more than 64/],
    [`a: &a0 x\n${times(40, (n) => `k${n}: &a${n + 1} [*a${n}, *a${n}]`)}`, /20000 values/],
    [`a: &a ${'x'.repeat(9999)}\nb: [${'*a,'.repeat(200)}]`, /1000000 characters/],
    ['a: &a [*a]', /follows no finished anchor/],
    [`${times(500, chain)}\nT500: {type: Byte}`, /nest more than 32 levels/],
    [`T500: {type: Byte}\n${times(500, (n) => chain(499 - n))}`, /nest more than 32 levels/],
    [`${times(30, doubling)}\nT30: {type: Byte}`, /more than 255 characters/],
  ]) {
    const { model, lines } = read(text);
    t.notOk(model);
    t.match(lines[0], expected);
  }
});

t.test('gives any nesting of types the signature that it was built with', async (t) => {
  const leaves = { String: 's', Number: 'd', Byte: 'y', 'Object*': 'a{sv}', 'a.B': 'o' };
  const { typed } = fc.letrec((tie) => ({
    typed: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...Object.entries(leaves)),
      tie('typed').map(([fields, signature]) => [{ type: 'Array', fields }, `a${signature}`]),
      fc
        .array(tie('typed'), { minLength: 1, maxLength: 3 })
        .map((all) => [
          { type: 'Object', fields: Object.fromEntries(all.map(([type], n) => [`f${n}`, type])) },
          `(${all.map(([, signature]) => signature).join('')})`,
        ]),
    ),
  }));
  const holds = ([P, signature]) => outlineOf(stringify({ 'a.B': { P } })) === `P:${signature}`;
  t.doesNotThrow(() => fc.assert(fc.property(typed, holds), SEEDED));
});

t.test(
  'answers any edit of a model with placed faults, or with a model that exports',
  async (t) => {
    const words =
      'type fields enum args return reference default required http signals Object Array Fade void __proto__';
    const piece = fc.constantFrom(
      ...words.split(' '),
      ...'{}[]:,*&!|"#\n\t-?',
      '',
      '<<',
      '[a]',
      '{}',
      '~',
    );
    const tokens = LAMP.split(/\b/);
    const edits = fc.array(fc.tuple(fc.nat(tokens.length - 1), piece), {
      minLength: 1,
      maxLength: 3,
    });
    const outcomes = new Set();
    const holds = (all) => {
      const { model, lines } = read(Object.assign([...tokens], Object.fromEntries(all)).join(''));
      outcomes.add(Boolean(model));
      if (model?.objects.size > 0) for (const write of Object.values(EXPORT_FORMATS)) write(model);
      const isPlaced = lines.every((line) => /^a\.yml:[1-9]\d*:[1-9]\d*: \S.*$/.test(line));
      return isPlaced && Boolean(model) === lines.every((line) => line.includes(': warning: '));
    };
    t.doesNotThrow(() => fc.assert(fc.property(edits, holds), { ...SEEDED, numRuns: 1000 }));
    t.equal(outcomes.size, 2);
  },
);
