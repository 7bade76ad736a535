import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';

export const silentLogger = { debug() {}, info() {}, warn() {}, error() {} };

const folders = [];
process.on('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** An empty folder that lasts until the test file ends. */
export function tempFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'scampi-test-')));
  return folders.at(-1);
}

export async function freeTcpPort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export async function freeUdpPort() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await once(socket, 'listening');
  const { port } = socket.address();
  await once(socket.close(), 'close');
  return port;
}

/** Waits for real I/O: gives the first truthy result of `probe`, or throws at the deadline. */
export async function eventually(probe, what = String(probe), deadlineMs = 20_000) {
  const deadline = performance.now() + deadlineMs;
  for (;;) {
    const result = await probe();
    if (result) return result;
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await pause(5);
  }
}
