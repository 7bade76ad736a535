import { Command } from 'commander';
import { dtlsFault } from '../coap/dtls/addon.js';
import { type Context, contextOfProcess } from './context.js';
import { keepHeapTight } from './garbage-collector.js';
import { LastingServer } from './lasting-server.js';
import type { RunningServer } from './running-server.js';
import { untilStopSignal } from './signals.js';

export function serveCommand(): Command {
  return new Command('serve')
    .description('Run the server until stopped; its settings are the SCAMPI_ variables')
    .action(async () => {
      const context = contextOfProcess();
      const stopSignal = untilStopSignal();
      const server = await LastingServer.start(context);
      // Not before: a start only adds to the heap, so looking often would find nothing.
      keepHeapTight();
      announce(server.current, context);
      await Promise.race([stopSignal, server.ended]);
      await server.stop();
      context.logger.info({}, 'Scampi has stopped');
    });
}

function announce(server: RunningServer, { settings, logger }: Context): void {
  const { httpUrl, coapUrl, coapsUrl, madePassword } = server;
  const jobs = settings.redisUrl ? 'redis' : 'embedded';
  const { dataDir, faces } = settings;
  const more = faces.length > 0 && { faces: faces.join(), ...server.facePorts };
  const node = server.nodeId !== undefined && { store: 'postgresql', node: server.nodeId };
  logger.info({ httpUrl, coapUrl, coapsUrl, dataDir, jobs, ...node, ...more }, 'Scampi is ready');
  if (!coapsUrl) logger.warn({}, `DTLS is off. ${dtlsFault()}`);
  // Not through the logger, whose lines are often shipped and kept.
  if (madePassword)
    console.log(`The account is "admin". Shown only once, its password: ${madePassword}`);
}
