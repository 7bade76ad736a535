import { exec, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import t from 'tap';
import { eventually, freeTcpPort, tempFolder } from '../helpers/basics.js';
import { runCommand } from '../helpers/command.js';
import { startReceiver } from '../helpers/receiver.js';
import { testEnv } from '../helpers/scampi.js';

const curlMissing = spawnSync('curl', ['--version']).error ? 'curl is not installed' : false;

async function paste(line) {
  const { stdout } = await promisify(exec)(line, { env: { PATH: process.env.PATH } });
  return stdout && JSON.parse(stdout);
}

t.test('the curl lines of the demo work as pasted', { skip: curlMissing }, async (t) => {
  const unusedDatabase = `postgres://127.0.0.1:${await freeTcpPort()}/real`;
  const env = testEnv({ TMPDIR: tempFolder(), SCAMPI_DATABASE_URL: unusedDatabase });
  const demo = runCommand(t, ['demo'], env);
  await demo.printed(/^curl .*\/hist\/.*\n/m);

  const answers = [];
  for (const line of demo.output.match(/^curl .*$/gm)) answers.push(await paste(line));
  t.equal(answers.length, 6);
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

t.test('with faces, its devices are entities with a history', { skip: curlMissing }, async (t) => {
  const outside = await startReceiver(t);
  const env = testEnv({ SCAMPI_ORION_URL: outside.url, SCAMPI_IOTA_PROVIDER_URL: outside.url });
  const linesOf = (demo) => demo.output.match(/^curl .*Fiware-Service.*$/gm);
  const demo = runCommand(t, ['demo', '--faces'], env);
  await demo.printed(/^curl .*\/perseo\/.*\n/m);

  const [groups, entities, types, subscribe, quantumLeap, sth, rules] = linesOf(demo);
  t.match(await paste(groups), { count: 1, services: [{ resource: '/smartspot' }] });
  const spots = await eventually(async () => {
    const all = await paste(entities);
    return (
      all.filter((one) => ['CO', 'nearDevicesHour', 'warm'].every((name) => name in one)).length ===
        3 && all
    );
  });
  t.match(
    spots.find(({ id }) => id === 'HOP001122334455:SmartSpot'),
    {
      temperature: Number,
      batteryLevel: Number,
      latitude: Number,
      physicalUrl: String,
      warm: Boolean,
    },
  );
  t.match(await paste(types), [{ type: 'SmartSpot', count: 3, attrs: { noise: Object } }]);
  t.equal(await paste(subscribe), '');
  t.match(await paste(quantumLeap), { attrName: 'CO', values: [Number] });
  t.match(await paste(sth), { value: [{ attrValue: Number }] });
  t.match(await paste(rules), { count: 1, data: [{ lastFired: String, lastError: null }] });
  const [, password, host] = /admin:(\S+) 'http:\/\/([^/]+)/.exec(groups);
  const manual = readFileSync(new URL('../../docs/iot-agent.md', import.meta.url), 'utf8');
  const example = /```sh([^`]+)/.exec(manual)[1].replace('localhost:8080', host);
  t.strictSame(await paste(`PASSWORD=${password}${example}`), {}, "the manual's group fits in");
  t.equal(await demo.stop('SIGINT'), 0);

  const again = runCommand(t, ['demo'], { ...env, SCAMPI_FACES: 'iot-agent,sth' });
  await again.printed(/^curl .*\/sth\/.*\n/m);
  t.match(linesOf(again), { length: 2, 0: /\/iot\/services/ }, 'only the faces that are on');
  await eventually(async () => (await paste(linesOf(again)[1])).value.length > 0);
  t.strictSame(outside.calls, [], 'an outside broker of the settings hears nothing');
});
