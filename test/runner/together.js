// Runs test files one after the other in one process, which loads and warms up the server once.
import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import t from 'tap';

const timeout = 1000 * Number(process.env.TAP_TIMEOUT);

register('./own-tap.js', import.meta.url);
t.setTimeout(0);
for (const name of process.argv.slice(2)) {
  t.test(name, { timeout }, async (t) => {
    globalThis.testOfFile = t;
    await import(pathToFileURL(name));
  });
}
