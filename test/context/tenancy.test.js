import t from 'tap';
import {
  coversPath,
  parseService,
  parseServicePath,
  parseServicePaths,
  tenancyHeaders,
} from '#dist/server/context/tenancy.js';

t.test('takes a tenant in any letter case, and none as the default', async (t) => {
  t.strictSame(['Smart_City', '', undefined].map(parseService), [
    'smart_city',
    'default',
    'default',
  ]);
  t.throws(() => parseService('smart-city'), /bad character/);
  t.equal(parseService('a'.repeat(50)).length, 50);
  t.throws(() => parseService('a'.repeat(51)), /max 50/);
});

t.test('takes one exact path for a write, and up to ten for a query', async (t) => {
  t.strictSame([undefined, '/', '/a/b/'].map(parseServicePath), ['/', '/', '/a/b']);
  t.throws(() => parseServicePath('/a,/b'), /more than one/);
  t.throws(() => parseServicePath('/a/#'), /wildcard/);
  t.strictSame(parseServicePaths(undefined), ['/#']);
  t.strictSame(parseServicePaths('/a/#, /B'), ['/a/#', '/B']);
  for (const [header, cause] of [
    ['a', /must begin with/],
    ['/a//b', /empty component/],
    ['/a-b', /illegal character/],
    ['/#/a', /illegal character/],
    [`/${'a'.repeat(51)}`, /too long/],
    ['/a'.repeat(11), /too many components/],
    [Array(11).fill('/a').join(), /too many service paths/],
  ]) {
    t.throws(() => parseServicePaths(header), cause, header);
  }
});

t.test('covers with # a path and those below it, but not one that only starts alike', async (t) => {
  const covered = (pattern) => ['/', '/a', '/a/b', '/ab'].filter((one) => coversPath(pattern, one));
  t.strictSame(covered('/a/#'), ['/a', '/a/b']);
  t.strictSame(covered('/a'), ['/a']);
  t.strictSame(covered('/#'), ['/', '/a', '/a/b', '/ab']);
});

t.test('sends the default tenant on as no header', async (t) => {
  const headersOf = (service) => tenancyHeaders({ service, servicePath: '/a' });
  t.strictSame(headersOf('default'), { 'Fiware-ServicePath': '/a' });
  t.strictSame(headersOf('city'), { 'Fiware-Service': 'city', 'Fiware-ServicePath': '/a' });
});
