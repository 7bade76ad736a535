// A process that commits numbered values without pause, and prints each number once it is
// acknowledged. It ends at the first commit that fails.
import { writeSync } from 'node:fs';
import { openSqliteStore } from '#dist/db/sqlite/store.js';
import { systemClock } from '#dist/server/support/clock.js';
import { silentLogger } from '../helpers/basics.js';
import { delivery, entitySaved, range, reported, sampled, seriesKey } from './changes.js';

const [place, firstNumber] = process.argv.slice(2);
const common = { clock: systemClock, logger: silentLogger };
const store = place.startsWith('postgres:')
  ? await (
      await import('#dist/db/postgres/store.js')
    ).openPostgresStore({ ...common, url: place, keyPrint: 'key' })
  : await openSqliteStore({ ...common, dataDir: place, foldAtChanges: 150, sliceChanges: 10 });
let next = Number(firstNumber);

/** The pipe does not block, and is full after a few hundred lines that the test has not read. */
function print(line) {
  for (;;) {
    try {
      return writeSync(1, `${line}\n`);
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error;
    }
  }
}

async function keepCommitting() {
  for (;;) {
    const number = next++;
    const name = `d${number % 5}`;
    await store.commit([
      reported(name, 1, number),
      delivery('x', `${number}`),
      sampled(seriesKey(name), 1, number),
      entitySaved(name, 1, number, `a${number}`),
    ]);
    print(number);
  }
}

const [{ reason }] = await Promise.allSettled(range(20).map(keepCommitting));
writeSync(2, `${reason.name}: ${reason.message}`);
process.exit(1);
