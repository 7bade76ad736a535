// A bare node:tls server with one pre-shared key, in hex, and one cipher suite. It keeps connections.
import { createServer } from 'node:tls';

const [key, ciphers] = process.argv.slice(2);
const server = createServer(
  { ciphers, maxVersion: 'TLSv1.2', pskCallback: () => Buffer.from(key, 'hex') },
  (socket) => socket.on('error', () => {}).resume(),
);
server.listen(0, '127.0.0.1', () => console.log(`ready ${server.address().port}`));
