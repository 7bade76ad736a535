// `npm run bench`. The methods and the figures are in docs/performance.md.
import { cpus } from 'node:os';
import { Argument, Command, InvalidArgumentError } from 'commander';

/** Each is a module here, whose `run(options)` gives a table as an object of rows. */
const PARTS = ['devices', 'webhooks', 'queries', 'dtls', 'faces', 'rules', 'nodes'];

function positive(text) {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('It must be a number above 0.');
}

await new Command('npm run bench --')
  .addArgument(new Argument('[parts...]', 'what to measure; all by default').choices(PARTS))
  .option('--devices <count>', 'the size of the fleet', positive, 100_000)
  .option('--in-flight <count>', 'operations under way at one time', positive, 256)
  .option('--scale <factor>', 'shortens or lengthens each measurement', positive, 1)
  .action(async (parts, options) => {
    if (process.platform !== 'linux') throw new Error('The benchmark reads /proc, so needs Linux');
    console.log(`${cpus().length} × ${cpus()[0].model}, Node.js ${process.version}`);
    for (const part of parts.length > 0 ? parts : PARTS) {
      console.log(`\n${part}`);
      console.table(await (await import(`./${part}.js`)).run(options));
    }
  })
  .parseAsync();
