import { exec, spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { promisify } from 'node:util';
import t from 'tap';
import { tempFolder } from '../helpers/basics.js';
import { runCommand } from '../helpers/command.js';
import { testEnv } from '../helpers/scampi.js';

const curlMissing = spawnSync('curl', ['--version']).error ? 'curl is not installed' : false;

t.test('the curl lines of the demo work as pasted', { skip: curlMissing }, async (t) => {
  const env = testEnv({ TMPDIR: tempFolder() });
  const demo = runCommand(t, ['demo'], env);
  await demo.printed(/^curl .*\/hist\/.*\n/m);

  const answers = [];
  for (const line of demo.output.match(/^curl .*$/gm)) {
    const { stdout } = await promisify(exec)(line, { env: { PATH: process.env.PATH } });
    answers.push(JSON.parse(stdout));
  }
  t.equal(answers[0].length, 3);
  t.match(answers.slice(1), [
    { url: '/3/0/9', value: Number },
    { status: 'QUEUED' },
    { status: 'QUEUED' },
    { path: '/3303/0/5700', condition: '>=' },
    [{ temperature: Number }],
  ]);
  await demo.printed(/(^callback: .*"url":"\/1\/0\/5".*"value":2\}$[^]*){2}/m);
  await demo.printed(/^callback: .*"url":"3303\/0\/5700"/m);

  t.equal(await demo.stop('SIGINT'), 0);
  t.strictSame([readdirSync(env.TMPDIR), readdirSync(env.SCAMPI_DATA_DIR)], [[], []]);
});
