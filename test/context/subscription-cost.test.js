// V8 counts each function call and each block that runs, so a loop over subscriptions would show.
import { Session } from 'node:inspector';
import t from 'tap';

const session = new Session();
session.connect();
session.post('Profiler.enable');
session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
// Blocks are counted only in code that is loaded from now on.
const { openServices } = await import('./open-services.js');

function takeSteps() {
  let scripts;
  session.post('Profiler.takePreciseCoverage', (_error, { result }) => (scripts = result));
  return scripts
    .filter(({ url }) => /dist\/server\/context\/|re2js/.test(url))
    .flatMap(({ functions }) => functions.flatMap(({ ranges }) => ranges))
    .reduce((sum, { count }) => sum + count, 0);
}

const { subscribe, write, kinds } = await openServices(t);
let value = 0;

async function stepsOfUpdate(service, id) {
  takeSteps();
  const stored = write(service, ++value, id);
  const steps = takeSteps();
  await stored;
  return steps;
}

/** None of them watches `a` of a Room1 or Room2. */
const OTHERS = [
  (n) => ({ entities: [{ id: `Hall${n}`, type: 'Room' }] }),
  (n) => ({ entities: [{ idPattern: '.*', type: `Hall${n}` }] }),
  (n) => ({ entities: [{ id: 'Room1', type: 'Room' }], watched: [`b${n}`] }),
  (n) => ({ entities: [{ idPattern: '^Room[0-9]' }], watched: [`b${n}`] }),
  (n) => ({ entities: [{ idPattern: `^H${n}-[0-9]+` }] }),
  (n) => ({ entities: [{ idPattern: `H${n}.*` }] }),
  (n) => ({ entities: [{ id: 'Room1', typePattern: `^H${n}` }] }),
  (n) => ({ entities: [{ idPattern: `[a-z]${n}`, type: 'Hall' }] }),
  (n) => ({ servicePath: `/p${n}` }),
  (n) => ({ servicePath: `/p${n}/#` }),
];

function subscribeOthers(service, each) {
  const numbers = Array.from({ length: each }, (_, at) => 1000 + at);
  return Promise.all(numbers.flatMap((n) => OTHERS.map((make) => subscribe(service, make(n)))));
}

t.test('an update takes the same steps beside 10 and 10,000 other subscriptions', async (t) => {
  await subscribeOthers('few', 1);
  await subscribeOthers('many', 1000);
  const steps = {};
  for (const service of ['none', 'few', 'many']) {
    await write(service, 0, 'Room2');
    steps[service] = [await stepsOfUpdate(service), await stepsOfUpdate(service)];
  }
  t.comment(JSON.stringify(steps));
  t.strictSame(steps.many, steps.few, 'for a new entity, and for a known one');
  t.ok(steps.none[1] > 0 && steps.none[1] < steps.few[1], 'and fewer beside none');
  t.notOk(kinds().includes('delivery'));
  await subscribe('many', { entities: [{ id: 'Room1' }], watched: ['a'] });
  await write('many', 0);
  t.ok(kinds().includes('delivery'));
});

t.test('a pattern with no type or literal start runs once for an id', async (t) => {
  const add = (service, n) => subscribe(service, { entities: [{ idPattern: `[a-z]${1000 + n}` }] });
  await add('one', 0);
  await Promise.all(Array.from({ length: 200 }, (_, n) => add('blind', n)));
  await write('one', 0);
  const first = await stepsOfUpdate('blind');
  const later = await stepsOfUpdate('blind');
  t.equal(later, await stepsOfUpdate('one'));
  t.ok(first > 20 * later);
  await add('blind', 200);
  t.ok((await stepsOfUpdate('blind')) < first / 10, 'a new one does not make the others run again');
});
