import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Command } from 'commander';
import { makePassword } from '../enforcer/password.js';
import { FIRST_ENDPOINT, Fleet } from '../simulator/fleet.js';
import { contextOfProcess, reachableUrl } from './context.js';
import { type Curl, facesTour, provisionSpots } from './demo-faces.js';
import { startServer } from './running-server.js';
import { untilStopSignal } from './signals.js';

const DEVICE_COUNT = 3;

export function demoCommand(): Command {
  return new Command('demo')
    .description('Run a server with simulated devices and throw-away data, and print calls to try')
    .option('--faces', 'switch all faces on, and make each device an entity')
    .action(async ({ faces }: { faces?: true }) => {
      // Before the settings are read, since those of a face are refused while it is off.
      if (faces) process.env.SCAMPI_FACES = 'all';
      const dataDir = await mkdtemp(join(tmpdir(), 'scampi-demo-'));
      const receiver = printCallbacks().listen(0, '127.0.0.1');
      try {
        await once(receiver, 'listening');
        await runDemo(dataDir, `127.0.0.1:${(receiver.address() as AddressInfo).port}`);
      } finally {
        receiver.close().closeAllConnections();
        await rm(dataDir, { recursive: true, force: true });
      }
    });
}

async function runDemo(dataDir: string, receiverHost: string): Promise<void> {
  const context = contextOfProcess();
  const stopSignal = untilStopSignal();
  // The printed lines hold the password, so it is never that of the settings.
  const adminPassword = makePassword();
  // The printed lines would not trust the certificate of the settings.
  const inClear = { httpsCertFile: undefined, httpsKeyFile: undefined };
  // Simulated values must not reach a real broker or database.
  const embedded = { databaseUrl: undefined, orionUrl: undefined, iotaProviderUrl: undefined };
  const own = { dataDir, adminPassword, secretKey: undefined, outboundDeny: [] };
  const settings = { ...context.settings, ...own, ...inClear, ...embedded };
  const server = await startServer({ ...context, settings });
  const hasAgent = settings.faces.includes('iot-agent');
  const serverUrl = reachableUrl(server.coapUrl);
  const devices = new Fleet({
    count: DEVICE_COUNT,
    serverUrl,
    bootstrap: hasAgent,
    logger: context.logger,
  });
  try {
    if (hasAgent) await provisionSpots(server.http, adminPassword, serverUrl, settings.faces);
    await Promise.race([devices.start(), stopSignal]);
    const httpUrl = reachableUrl(server.httpUrl);
    const curl: Curl = (path, more = '') =>
      `curl -u admin:${adminPassword} '${httpUrl}${path}'${more && ` ${more}`}`;
    const ofFaces = hasAgent ? facesTour(settings.faces, curl, receiverHost) : '';
    console.log(tour(httpUrl, curl, receiverHost) + ofFaces);
    await stopSignal;
  } finally {
    await devices.stop();
    await server.stop();
  }
}

function printCallbacks(): Server {
  return createServer((request, response) => {
    text(request)
      .then((body) => console.log(`callback: ${body}`))
      .catch(() => {})
      .finally(() => response.end());
  });
}

function tour(httpUrl: string, curl: Curl, receiverHost: string): string {
  const device = `/api/rest/${FIRST_ENDPOINT}`;
  const callback = `proto=http&cburl=${receiverHost}/done`;
  const observer = { threshold: '0', op: '>=', proto: 'http', durl: `${receiverHost}/values` };
  return `
Scampi is running at ${httpUrl} with ${DEVICE_COUNT} simulated devices. Paste these into another terminal.
Callbacks are printed here, and that address in a browser is the console. Ctrl-C ends the demo and deletes its data.

# List the clients
${curl('/api/rest')}

# Read the battery level, and wait for it
${curl(`${device}/3/0/9`)}

# Write and read with a callback
${curl(`${device}/1/0/5?${callback}`, `-X PUT -d '{"id":5,"value":2}'`)}
${curl(`${device}/1/0/5?${callback}`)}

# Have each temperature from 0 up posted
${curl(`${device}/3303/0/5700/co`, `-d '${JSON.stringify(observer)}'`)}

# The history, which fills by itself
${curl(`/api/hist/${FIRST_ENDPOINT}`)}
`;
}
