import fc from 'fast-check';
import { XMLParser, XMLValidator } from 'fast-xml-parser';
import t from 'tap';
import { stringify } from 'yaml';
import { EXPORT_FORMATS } from '#dist/server/faces/agile/model/export/formats.js';
import { LAMP, read } from './reading.js';

const exported = (format, ...texts) => EXPORT_FORMATS[format](read(...texts).model)[0][1];

t.test('writes the resolved model, with the known types that it uses', async (t) => {
  const more = 'a.B: {Seen: {reference: [iot.agile.DeviceDefinition]}}';
  const { objects, types } = JSON.parse(exported('json', LAMP, more));
  t.same(objects['org.example.Lamp'].methods.Dim, {
    busName: 'Dim',
    args: [
      { name: 'to', type: 'Number', signature: 'd' },
      { name: 'mode', type: 'Fade', signature: 's', default: 'SOFT' },
    ],
    return: { type: 'void', signature: '' },
    updates: ['Level'],
  });
  t.match(objects['a.B'].properties.Seen, { items: [{ type: 'DeviceDefinition' }], access: ['r'] });
  t.same(Object.keys(types), ['Fade', 'DeviceDefinition', 'DeviceComponent']);
});

t.test('merges the paths of all objects, and defines the types that they name', async (t) => {
  const id = { name: 'id', in: 'path', type: 'string', required: true };
  const get = { responses: { 200: { schema: { $ref: '#/definitions/StatusType' } } } };
  const model = stringify({
    'a.B': { http: { '/x/{id}': { parameters: [id], get } } },
    'a.C': { http: { '/x/{id}': { parameters: [id], put: {} }, '/y': { get: {} } } },
  });
  const { swagger, paths, definitions } = JSON.parse(exported('swagger', model));
  t.equal(swagger, '2.0');
  t.same(paths, { '/x/{id}': { parameters: [id], get, put: {} }, '/y': { get: {} } });
  t.same(definitions.StatusType.properties.status.enum, ['CONNECTED', 'DISCONNECTED']);
});

t.test('writes the access of a property, and the signal that it brings', async (t) => {
  const model = 'a.B: {P: {type: Byte, access: [r, w, s]}, Q: {type: Byte, access: [w]}}';
  const xml = exported('dbus-xml', model).replace(/\n */g, '');
  t.match(xml, '<property name="P" type="y" access="readwrite"/>');
  t.match(xml, '<property name="Q" type="y" access="write"/>');
  t.match(xml, '<signal name="PChanged"><arg name="value" type="y"/></signal>');
});

t.test('arranges the page by group, and links a type to its entry', async (t) => {
  const page = exported('html', LAMP.replace('\n', '\n  group: [Lights, Home]\n'));
  t.same(page.match(/(?<=<h[23]>)[^<]+/g), ['Home', 'Lights', 'org.example.Lamp', 'Other', 'Fade']);
  t.match(page, '<code>mode</code>: <a href="#Fade">Fade</a>');
  t.match(page, '<article id="Fade">');
});

t.test('keeps any text as text in the page and in XML', async (t) => {
  const modelWith = (text) =>
    JSON.stringify({
      'a.B': {
        group: text,
        description: text,
        tags: [text],
        dbus: { name: `/${text}` },
        http: { [`/${text}`]: { get: {} } },
        M: { args: { [text]: { type: text, default: text, example: [text] } }, return: 'void' },
      },
      [text]: { enum: [text], group: text },
    });
  const tagsOf = (text) =>
    exported('html', modelWith(text))
      .replace(/"[^"<>]*"/g, '')
      .match(/<[^>]*>/g)
      .join('');
  const parser = new XMLParser({ ignoreAttributes: false, htmlEntities: true });
  const unit = fc.constantFrom(...'<>&"\'=/é\u0001', '<script>', ']]>', '&amp;');
  const holds = (tail) => {
    const text = `x${tail}`;
    const xml = exported('dbus-xml', modelWith(text));
    const name = parser.parse(xml).node.interface.method.arg['@_name'];
    const isKept = name === text.replaceAll('\u0001', '\uFFFD');
    return isKept && XMLValidator.validate(xml) === true && tagsOf(text) === tagsOf('x');
  };
  t.doesNotThrow(() =>
    fc.assert(fc.property(fc.string({ unit }), holds), { seed: 9, numRuns: 60 }),
  );
});
