import fc from 'fast-check';
import t from 'tap';
import { MAX_OBJECT_XML_BYTES, parseObjectXml } from '#dist/server/lwm2m/objects/oma-xml.js';
import { InputError } from '#dist/server/support/errors.js';

const XML = `<?xml version="1.0" encoding="UTF-8"?>
<LWM2M>
  <Object ObjectType="MODefinition">
    <Name>Café &amp; Bar</Name>
    <ObjectID>40000</ObjectID>
    <ObjectVersion>1.10</ObjectVersion>
    <MultipleInstances>Multiple</MultipleInstances>
    <Resources>
      <Item ID="5">
        <Name>Brew Heat</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Type>Unsigned Integer</Type>
        <Units>°C</Units>
      </Item>
      <Item ID="6">
        <Name>Rinse</Name>
        <Operations>E</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Type></Type>
      </Item>
    </Resources>
  </Object>
</LWM2M>`;

const EXPECTED = [
  {
    id: 40000,
    name: 'Café & Bar',
    version: '1.10',
    multiple: true,
    resources: new Map([
      [
        5,
        {
          id: 5,
          name: 'Brew Heat',
          type: 'UNSIGNED_INTEGER',
          operations: 'RW',
          multiple: true,
          units: '°C',
        },
      ],
      [6, { id: 6, name: 'Rinse', operations: 'E', multiple: false }],
    ]),
  },
];

const parse = (xml) => parseObjectXml(Buffer.from(xml));

t.test('reads a file however an editor saved it', async (t) => {
  for (const [form, xml] of Object.entries({
    clean: XML,
    'byte-order mark': `\uFEFF${XML}`,
    'UTF-16': Buffer.from(`\uFEFF${XML}`, 'utf16le'),
    'UTF-16, big-endian': Buffer.from(XML, 'utf16le').swap16(),
    'declared ISO-8859-1': Buffer.from(XML.replace('UTF-8', 'ISO-8859-1'), 'latin1'),
    'stale declaration': XML.replace('UTF-8', 'ISO-8859-1'),
    CRLF: `\n${XML}\n`.replaceAll('\n', '\r\n'),
    'stray spaces': XML.replace(/>([^<\n]+)</g, '>\n  $1\u00a0<').replace('"5"', '" 5 "'),
    'letter case': XML.replace('Unsigned Integer', 'unsigned_INTEGER')
      .replace('RW', 'w, r')
      .replaceAll('>Multiple<', '>MULTIPLE<')
      .replaceAll('ObjectID', 'ObjectId'),
    'references and CDATA': XML.replace('°', '&#176;')
      .replace('é', '&#xE9;')
      .replace('Heat', '<![CDATA[Heat]]>'),
    namespace: XML.replace(/<(\/?)(?=[A-Z])/g, '<$1m:'),
    'plain DOCTYPE': XML.replace('<LWM2M>', '<!DOCTYPE LWM2M><LWM2M>'),
    'many references': XML.replace(
      '<Resources>',
      `<Description1>${'&lt;'.repeat(5000)}</Description1>$&`,
    ),
  })) {
    t.strictSame(parse(xml), EXPECTED, form);
  }
});

t.test('names the element and the cause of a fault', async (t) => {
  for (const [xml, message] of [
    [
      XML.replace('Unsigned Integer', 'Decimal'),
      /^<Type> of resource 5 of object 40000 must be .* but is "Decimal"/,
    ],
    [XML.replace('RW', 'RE'), /^<Operations> of resource 5/],
    [XML.replace('Single', 'Many'), /^<MultipleInstances> of resource 6/],
    [XML.replace('40000', '70000'), /^<ObjectID> must be a number from 0 to 65535/],
    [XML.replace('1.10', 'new'), /^<ObjectVersion> of object 40000/],
    [XML.replace('Rinse', ''), /^<Name> of resource 6/],
    [XML.replace(' ID="6"', ''), /^The ID of an <Item> of object 40000 .* missing/],
    [XML.replace('"6"', '"5"'), /stands twice/],
    [`\n${XML.replace('</Units>', '</Unit>')}`, /faulty in line 15/],
    [Buffer.from(XML, 'latin1'), /Line 4 is not valid UTF-8/],
    ['<html></html>', /no <Object>/],
    ['', /faulty/],
  ]) {
    t.throws(() => parse(xml), { name: 'InputError', message });
  }
});

t.test('refuses entities, and files past the limits of size and nesting', async (t) => {
  t.throws(
    () => parse(XML.replace('<LWM2M>', '<!DOCTYPE LWM2M [<!ENTITY a "b">]>$&')),
    /declares entities/,
  );
  t.throws(() => parse(XML.padEnd(MAX_OBJECT_XML_BYTES + 1)), /larger than/);
  t.throws(() => parse('<a>'.repeat(10_000) + '</a>'.repeat(10_000)), {
    name: 'InputError',
    message: /nested/,
  });
});

t.test('takes an empty type as unknown, but refuses a missing one', async (t) => {
  t.equal(parse(XML.replace('Unsigned Integer', ''))[0].resources.get(5).type, undefined);
  t.throws(() => parse(XML.replace('<Type>Unsigned Integer</Type>', '')), /<Type> .* is missing/);
});

t.test('marks the resources as secret that the built-in table marks', async (t) => {
  const [{ resources }] = parse(XML.replace('40000', '0'));
  t.strictSame(
    [5, 6].map((id) => resources.get(id).secret),
    [true, undefined],
  );
});

t.test('a damaged file gives definitions or an InputError', async (t) => {
  const insert = fc.oneof(
    fc.string(),
    fc.constantFrom('<__proto__/>', '<Name/>', '<!--', '<![CDATA[', '&#0;', '<?x?>'),
  );
  const property = fc.property(fc.nat(XML.length), fc.nat(20), insert, (at, removed, added) => {
    try {
      return parse(XML.slice(0, at) + added + XML.slice(at + removed)).length === 1;
    } catch (error) {
      return error instanceof InputError;
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns: 1000 }));
});

t.test('notes the mandatory resources', async (t) => {
  const [{ mandatory }] = parse(XML.replace('<Item ID="6">', '$&<Mandatory>Mandatory</Mandatory>'));
  t.strictSame(mandatory, [6]);
});
