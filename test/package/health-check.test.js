import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ROOT } from '../docs/pages.js';
import { freeTcpPort, tempFolder } from '../helpers/basics.js';
import { makeCertificate } from '../helpers/dtls.js';
import { startReceiver } from '../helpers/receiver.js';
import { startScampi } from '../helpers/scampi.js';
import { run } from './consumer.js';

const check = (url, env) =>
  run(process.execPath, [join(ROOT, 'docker/health-check.js')], {
    cwd: tempFolder(),
    env: { SCAMPI_HOST: '0.0.0.0', SCAMPI_HTTP_PORT: new URL(url).port, ...env },
  });

t.test("the image's health check passes over HTTP and over HTTPS", async (t) => {
  const { certPem, keyPem } = makeCertificate();
  const file = join(tempFolder(), 'both.pem');
  writeFileSync(file, certPem + keyPem);
  for (const env of [{}, { SCAMPI_HTTPS_CERT_FILE: file, SCAMPI_HTTPS_KEY_FILE: file }]) {
    const { httpUrl } = await startScampi(t, env);
    t.match(await check(httpUrl, env), '"status":"ok"', httpUrl);
  }
});

t.test('it fails, with the cause, where the server is failing or away', async (t) => {
  const failing = await startReceiver(t);
  failing.respond = (_call, response) => response.writeHead(503).end('The disk is full');
  await t.rejects(check(failing.url), { message: /The disk is full/, cause: { code: 1 } });
  const away = `http://127.0.0.1:${await freeTcpPort()}`;
  await t.rejects(check(away), { message: /ECONNREFUSED/, cause: { code: 1 } });
});
