import { spawn, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import t from 'tap';
import { ADMIN_PASSWORD } from '../helpers/api.js';
import { eventually } from '../helpers/basics.js';
import { runCommand, serve } from '../helpers/command.js';
import { startReceiver } from '../helpers/receiver.js';
import { testEnv } from '../helpers/scampi.js';
import { codeBlocks, ROOT } from './pages.js';

const curlMissing = spawnSync('curl', ['--version']).error ? 'curl is not installed' : false;
const NAME = 'HOP001122334455';

t.test("the README's curl lines work as they stand", { skip: curlMissing }, async (t) => {
  const receiver = await startReceiver(t);
  const { api, httpUrl, coapUrl } = await serve(t, testEnv());
  runCommand(t, ['simulate'], { SCAMPI_COAP_PORT: new URL(coapUrl).port });
  await eventually(async () => (await api.get(`/api/hist/${NAME}`)).body.at?.(-1)?.humidity);

  // Only the two ports are replaced, by free ones. The password is typed at curl's prompt.
  const lines = codeBlocks(readFileSync(join(ROOT, 'README.md'), 'utf8'), 'sh')
    .flatMap((block) => block.replaceAll('\\\n', '').match(/^curl .*$/gm) ?? [])
    .map((line) =>
      line.replace(/127\.0\.0\.1:80[89]0/g, (host) =>
        host.endsWith('8080') ? new URL(httpUrl).host : receiver.host,
      ),
    );
  const answers = [];
  for (const line of lines) {
    // Detached, curl has no terminal, and asks on stdin.
    const curl = spawn(line, { shell: true, detached: true, env: { PATH: process.env.PATH } });
    curl.stdin.end(`${ADMIN_PASSWORD}\n`);
    answers.push(await json(curl.stdout));
  }

  const [clients, read, queued, history, ...unchecked] = answers;
  t.match(clients, [{ endpoint: NAME }]);
  t.match(read, { eid: NAME, url: '/3/0/9', value: Number });
  t.match(queued, { status: 'QUEUED' });
  t.match(await receiver.next(), {
    url: '/co',
    headers: { 'webhook-id': queued.requestId },
    body: { eid: NAME, url: '/3/0/9', value: Number },
  });
  t.match(history.at(-1), { eid: NAME, temperature: Number, humidity: Number });
  t.strictSame(unchecked, []);
});
