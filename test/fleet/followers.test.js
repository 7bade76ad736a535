import t from 'tap';
import { Followers } from '#dist/server/fleet/followers.js';
import { UnavailableError } from '#dist/server/support/errors.js';
import { silentLogger } from '../helpers/basics.js';
import { openStore } from '../helpers/store.js';

const saved = (key, record = 1) => ({ kind: 'document-saved', collection: 'test', key, record });
const sharing = (change) => ({ reported: () => ({ commit: (through) => through([change]) }) });

/** Commits one change of the fleet's, and gives the keys of each commit that held. */
async function commitWith(t, followers, values = []) {
  const store = await openStore(t);
  const [commits, errors] = [[], []];
  async function commit(changes) {
    await store.commit(changes);
    commits.push(changes.map(({ key }) => key));
  }
  const all = new Followers({ commit }, { ...silentLogger, error: (one) => errors.push(one) });
  for (const follower of followers) all.add(follower);
  await all.commitValues([saved('own')], {}, values);
  return { commits, errors: errors.length };
}

t.test("stores all shares in one commit with the fleet's own change", async (t) => {
  const followers = [sharing(saved('a')), {}, sharing(saved('b'))];
  t.same(await commitWith(t, followers), { commits: [['own', 'a', 'b']], errors: 0 });
});

t.test('loses only the share of a follower that fails', async (t) => {
  const throwing = { reported: () => JSON.parse('') };
  t.same(await commitWith(t, [throwing, sharing(saved('b'))]), {
    commits: [['own', 'b']],
    errors: 1,
  });
  t.match(await commitWith(t, [sharing(saved('a', 1n)), sharing(saved('b'))]), {
    commits: [['own', 'b']],
  });
});

t.test('shows a follower no secret', async (t) => {
  let seen;
  const values = [{ secret: true }, { secret: false }];
  await commitWith(t, [{ reported: (_from, given) => void (seen = given) }], values);
  t.same(seen, [{ secret: false }]);
});

t.test('passes a fault of the store on', async (t) => {
  const all = new Followers({ commit: () => Promise.reject(new UnavailableError('Full')) });
  all.add(sharing(saved('a')));
  await t.rejects(all.commitValues([saved('own')], {}, []), UnavailableError);
});
