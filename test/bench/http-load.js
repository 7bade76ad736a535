// Reads over kept connections, as the admin.
import { Agent, get } from 'node:http';
import { AS_ADMIN } from '../helpers/api.js';
import { inLoops } from './loops.js';
import { measure } from './processes.js';

const CONNECTIONS = 32;
const agent = new Agent({ keepAlive: true });

export const below = (count) => Math.floor(Math.random() * count);
export const httpPortOf = (scampi) => new URL(scampi.httpUrl).port;

/** Reads an answer to its end, and keeps none of it. */
export const download = (port, path) =>
  new Promise((resolve, reject) => {
    get({ host: '127.0.0.1', port, path, agent, headers: AS_ADMIN }, (response) => {
      if (response.statusCode !== 200) reject(new Error(`${path} got ${response.statusCode}`));
      response.on('end', resolve).on('error', reject).resume();
    }).on('error', reject);
  });

/** CPU microseconds for each of `count` requests. As many come first, for the compiler. */
export async function readCost(program, port, nextPath, count) {
  const read = () => inLoops(CONNECTIONS, count, () => download(port, nextPath()));
  await read();
  return (await measure(program, count, read)).microseconds;
}
