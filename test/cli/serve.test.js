import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { basic } from '../helpers/api.js';
import { freeTcpPort, tempFolder } from '../helpers/basics.js';
import { runCommand, serve } from '../helpers/command.js';
import { startReceiver } from '../helpers/receiver.js';
import { testEnv } from '../helpers/scampi.js';

t.test('every command has --help', async (t) => {
  const help = runCommand(t, ['--help']);
  t.equal(await help.exited, 0);
  const listed = help.output.split('Commands:')[1].match(/(?<=^ {2})\w+/gm);
  t.has(listed.slice(0, 2), ['serve', 'worker']);
  for (const name of listed.filter((name) => name !== 'help')) {
    const command = runCommand(t, [name, '--help']);
    t.equal(await command.exited, 0);
    t.match(command.output, `Usage: scampi ${name}`);
  }
});

t.test('shows the password that it made once, and goes on taking it', async (t) => {
  const env = testEnv({ SCAMPI_ADMIN_PASSWORD: undefined });
  const first = await serve(t, env);
  const [, password] = await first.printed(/password: (\S+)\n/);
  t.equal(await first.stop(), 0);

  const second = await serve(t, env);
  const authorization = basic('admin', password);
  t.equal((await second.api.get('/api/rest', undefined, { authorization })).status, 200);
  t.equal((await second.api.get('/api/rest')).status, 401);
  t.equal(await second.stop('SIGINT'), 0);
  t.notMatch(second.output, /password/);
});

t.test('a start that cannot work ends with one line that says what to change', async (t) => {
  const tcpPort = new URL((await startReceiver(t)).url).port;
  const udp = createSocket('udp4').bind(0, '127.0.0.1');
  await once(udp, 'listening');
  t.teardown(() => udp.close());
  const file = join(tempFolder(), 'file');
  writeFileSync(file, '');

  for (const [name, value] of [
    ['SCAMPI_HTTP_PORT', tcpPort],
    ['SCAMPI_COAP_PORT', udp.address().port],
    ['SCAMPI_DATA_DIR', join(file, 'data')],
    ['SCAMPI_REDIS_URL', `redis://:hidden@127.0.0.1:${await freeTcpPort()}`],
    ['SCAMPI_AWAKE_SECONDS', 'soon'],
  ]) {
    const command = runCommand(t, ['serve'], testEnv({ [name]: value }));
    t.equal(await command.exited, 1);
    t.match(command.output, new RegExp(`^scampi: .*${name}.*\n$`));
    t.notMatch(command.output, 'hidden');
  }
});
