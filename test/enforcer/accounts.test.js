import { createHook } from 'node:async_hooks';
import t from 'tap';
import { Accounts } from '#dist/server/enforcer/accounts.js';
import { hashPassword, matchesHash } from '#dist/server/enforcer/password.js';
import { LoginThrottle } from '#dist/server/enforcer/throttle.js';
import { FakeClock } from '../helpers/clock.js';
import { openStore } from '../helpers/store.js';

async function countHashes(work) {
  let count = 0;
  const hook = createHook({ init: (_, type) => void (count += type === 'SCRYPTREQUEST') }).enable();
  await work().finally(() => hook.disable());
  return count;
}

t.test(
  'makes a password once, stores only its hash, and lets a given one replace it',
  async (t) => {
    const store = (await openStore(t)).accounts;
    const made = await (await Accounts.load(store)).ensureAdmin(undefined);
    t.match(made, /^\w{24}$/);
    t.notMatch(JSON.stringify(await store.all()), made);

    const accounts = await Accounts.load(store);
    t.equal(await accounts.ensureAdmin(undefined), undefined);
    t.match(await accounts.verify('admin', made), { name: 'admin', role: 'admin' });
    await accounts.ensureAdmin('another password');
    t.equal(await accounts.verify('admin', made), undefined);
    t.ok(await accounts.verify('admin', 'another password'));
  },
);

t.test('hashes a right password once, and every wrong login in full', async (t) => {
  const store = (await openStore(t)).accounts;
  const password = await (await Accounts.load(store)).ensureAdmin(undefined);
  const accounts = await Accounts.load(store);
  const logIn = () => accounts.verify('admin', password);
  t.equal(await countHashes(() => Promise.all(Array.from({ length: 50 }, logIn))), 1);
  t.equal(await countHashes(() => accounts.verify('admin', 'wrong')), 1);
  t.equal(await countHashes(() => accounts.verify('nobody', password)), 1);
  t.equal(await countHashes(logIn), 0);

  const guesses = Array.from({ length: 16 }, (_, index) =>
    accounts.verify('admin', `guess ${index}`),
  );
  await t.rejects(accounts.verify('admin', 'one too many'), { name: 'LimitError' });
  t.ok(await logIn(), 'a remembered password passes the queue');
  await Promise.all(guesses);
});

t.test('salts each hash, and a damaged one matches nothing', async (t) => {
  const hash = await hashPassword('a password');
  t.not(await hashPassword('a password'), hash);
  for (const damaged of [
    '',
    hash.slice(0, -1),
    hash.replace('32768', '32767'),
    hash.replace('$8$', '$0$'),
  ]) {
    t.equal(await matchesHash('a password', damaged), false);
  }
});

t.test('counts failures within a minute, by name and by address', async (t) => {
  const clock = new FakeClock();
  const throttle = new LoginThrottle(clock);
  const fail = (count, name) => {
    for (let index = 0; index < count; index++)
      throttle.recordFailure('::1', name ?? `name-${index}`);
  };
  fail(9, 'admin');
  await clock.advance({ seconds: 60 });
  fail(9, 'admin');
  fail(90);
  t.equal(throttle.waitSeconds('::1', 'admin'), 0);
  fail(1);
  t.same(
    [throttle.waitSeconds('::1', 'new'), throttle.waitSeconds('2001:db8::2', 'admin')],
    [60, 0],
  );
});
