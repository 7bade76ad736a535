// Exits with 0 where the server of this container's settings says that it is healthy.
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { loadSettings } from '#dist/server/cli/settings.js';

const ALL_ADDRESSES = ['0.0.0.0', '::'];

try {
  const { host, httpPort: port, httpsCertFile } = loadSettings(process.env, process.cwd());
  const { get } = await import(httpsCertFile ? 'node:https' : 'node:http');
  // The certificate names the server as callers know it, and nothing secret is sent.
  const target = {
    host: ALL_ADDRESSES.includes(host) ? '127.0.0.1' : host,
    port,
    rejectUnauthorized: false,
  };
  const [response] = await once(get({ ...target, path: '/health', agent: false }), 'response');
  console.log(await text(response));
  process.exitCode = response.statusCode === 200 ? 0 : 1;
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
