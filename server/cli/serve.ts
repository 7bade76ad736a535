import { Command } from 'commander';
import { dtlsFault } from '../coap/dtls/addon.js';
import { type Context, contextOfProcess } from './context.js';
import { keepHeapTight } from './garbage-collector.js';
import { type RunningServer, startServer } from './running-server.js';
import { untilStopSignal } from './signals.js';

export function serveCommand(): Command {
  return new Command('serve')
    .description('Run the server until stopped; its settings are the SCAMPI_ variables')
    .action(async () => {
      const context = contextOfProcess();
      const stopSignal = untilStopSignal();
      const server = await startServer(context);
      // Not before: a start only adds to the heap, so looking often would find nothing.
      keepHeapTight();
      announce(server, context);
      await stopSignal;
      await server.stop();
      context.logger.info({}, 'Scampi has stopped');
    });
}

function announce(server: RunningServer, { settings, logger }: Context): void {
  const { httpUrl, coapUrl, coapsUrl, madePassword } = server;
  const jobs = settings.redisUrl ? 'redis' : 'embedded';
  const { dataDir, faces } = settings;
  const more = faces.length > 0 && { faces: faces.join(), ...server.facePorts };
  logger.info({ httpUrl, coapUrl, coapsUrl, dataDir, jobs, ...more }, 'Scampi is ready');
  if (!coapsUrl) logger.warn({}, `DTLS is off. ${dtlsFault()}`);
  // Not through the logger, whose lines are often shipped and kept.
  if (madePassword)
    console.log(`The account is "admin". Shown only once, its password: ${madePassword}`);
}
