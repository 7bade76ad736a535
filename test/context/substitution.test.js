import { validateHeaderName, validateHeaderValue } from 'node:http';
import fc from 'fast-check';
import t from 'tap';
import { buildCall } from '#dist/server/context/calls/http-template.js';
import { fillBody, fillJson, fillLine, fillText } from '#dist/server/context/substitution.js';

const SEEDED = { seed: 7, numRuns: 300 };
const valuesOf = (table, unknownText = '') => ({
  lookUp: (name) => new Map(Object.entries(table)).get(name),
  unknownText,
});
const anyText = fc
  .array(fc.constantFrom(...'a1./\\?#@:%&="\' \r\n\0é€😀', '\ud800', '..', '%2e', '${x}'))
  .map((pieces) => pieces.join(''));

t.test('a text is filled once, and the caller says what an unknown name gives', async (t) => {
  const table = { a: '${b}', b: { c: [1] }, n: null };
  t.equal(fillText('${a} ${b} ${n} ${x} $a ${}', valuesOf(table)), '${b} {"c":[1]} null  $a ${}');
  t.equal(fillText('${x} ${constructor}', valuesOf(table, 'null')), 'null null');
  t.equal(fillLine('a\t${a}', valuesOf({ a: 'b\r\nc' })), 'a b  c');
});

t.test('a JSON string that is one macro takes the type of its value', async (t) => {
  const template = { '${k}': '${n}', list: ['${n}${n}', ' ${n}', '${x}', 2, null] };
  const filled = fillJson(template, valuesOf({ k: '__proto__', n: 1 }));
  t.equal(JSON.stringify(filled), '{"__proto__":1,"list":["11"," 1",null,2,null]}');
});

t.test('a body is escaped for its media type', async (t) => {
  const fill = (type) => fillBody('"${a}"', valuesOf({ a: '<a&"' }), type);
  t.equal(fill('text/plain'), '"<a&""');
  t.equal(fill('Application/LD+JSON; charset=utf-8'), '"<a&\\""');
  t.equal(fill('text/html'), '"&#60;a&#38;&#34;"');
  t.equal(fill('application/xml'), fill('text/html'));
  t.equal(fill('application/x-www-form-urlencoded'), '"%3Ca%26%22"');
});

t.test('no value changes the structure of a JSON text', async (t) => {
  const template = '{"in": "\\"${a}\\\\", "out": ${a}, "odd": "\\${a}", "none": ${x}}';
  const check = (a) => {
    const text = typeof a === 'string' ? a : JSON.stringify(a);
    const wanted = { in: `"${text}\\`, out: a, odd: `\\${text}`, none: null };
    const filled = fillBody(template, valuesOf({ a }), 'application/json');
    return JSON.stringify(JSON.parse(filled)) === JSON.stringify(wanted);
  };
  t.doesNotThrow(() => fc.assert(fc.property(fc.oneof(anyText, fc.jsonValue()), check), SEEDED));
});

t.test('whatever the values, a call is refused or keeps its place and can be sent', async (t) => {
  const template = {
    url: 'http://a${host}.example/one/${a}/three?q=${a}',
    qs: [['r', '${a}']],
    headers: [['X-Value', '${a}']],
  };
  let built = 0;
  function check(host, a) {
    let call;
    try {
      call = buildCall(template, valuesOf({ host, a }));
    } catch (error) {
      return error.name === 'InputError';
    }
    built++;
    for (const [name, value] of call.headers) {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    }
    const { hostname, pathname, searchParams } = call.url;
    const value = a.toWellFormed();
    return (
      hostname === `a${host}.example` &&
      pathname === `/one/${encodeURIComponent(value)}/three` &&
      JSON.stringify([...searchParams].flat()) === JSON.stringify(['q', value, 'r', value])
    );
  }
  const hosts = fc.oneof(fc.constant('b'), anyText);
  t.doesNotThrow(() => fc.assert(fc.property(hosts, anyText, check), SEEDED));
  t.ok(built > 100);
});

t.test('a value cannot take the place of a header, or be multiplied without end', async (t) => {
  const url = 'http://app.example';
  const headers = [
    ['Authorization', 'mine'],
    ['${a}', 'theirs'],
  ];
  t.throws(() => buildCall({ url, headers }, valuesOf({ a: 'authorization' })), /cannot be set/);
  const large = valuesOf({ a: 'x'.repeat(500_000) });
  t.throws(() => buildCall({ url, payload: '${a}'.repeat(10_000) }, large), /values filled in/);
});
