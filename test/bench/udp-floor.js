// The least that a Node.js server can do: answer each datagram with an empty acknowledgement.
import { createSocket } from 'node:dgram';

const socket = createSocket({ type: 'udp4', recvBufferSize: 4 * 1024 * 1024 });
socket.on('message', (bytes, { port, address }) => {
  socket.send(Buffer.from([0x60, 0, bytes[2], bytes[3]]), port, address);
});
socket.bind(0, '127.0.0.1', () => console.log(`ready ${socket.address().port}`));
