// A bare node-fetch loop. It takes its orders over HTTP, and answers when it has carried them out.
import { Agent, createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import fetch from 'node-fetch';
import { inLoops } from './loops.js';

const agent = new Agent({ keepAlive: true });
const headers = { 'content-type': 'application/json' };

const server = createServer(async (request, response) => {
  const { url, packet, concurrency, count } = await json(request);
  await inLoops(concurrency, count, async () => {
    const body = JSON.stringify(packet);
    await (await fetch(url, { method: 'POST', headers, body, agent })).text();
  });
  response.end();
});
server.listen(0, '127.0.0.1', () => console.log(`ready ${server.address().port}`));
