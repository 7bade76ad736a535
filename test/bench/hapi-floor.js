// A bare hapi route: no login, no validation, no store. It returns the object that was last PUT.
import { server as hapiServer } from '@hapi/hapi';

let answer;
const server = hapiServer({ host: '127.0.0.1', port: 0 });
server.route([
  { method: 'PUT', path: '/', handler: ({ payload }) => (answer = payload) },
  { method: 'GET', path: '/{path*}', handler: () => answer },
]);
await server.start();
console.log(`ready ${server.info.port}`);
