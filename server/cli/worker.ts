import { Command } from 'commander';
import { StartupError } from '../support/errors.js';
import { contextOfProcess } from './context.js';
import { openDatabase } from './database.js';
import { startJobs } from './jobs.js';
import { untilStopSignal } from './signals.js';

export function workerCommand(): Command {
  return new Command('worker')
    .description('Deliver callbacks for a server; needs its SCAMPI_REDIS_URL and its secret key')
    .action(async () => {
      const context = contextOfProcess();
      if (!context.settings.redisUrl) {
        throw new StartupError("A worker needs Redis; set SCAMPI_REDIS_URL to the server's value");
      }
      if (context.settings.webhookSecrets) {
        context.logger.info(
          {},
          "A worker signs with the server's SCAMPI_WEBHOOK_SECRET, not its own",
        );
      }
      // Under another key it would never see a job.
      if (context.settings.databaseUrl) await (await openDatabase(context)).close();
      const stopSignal = untilStopSignal();
      const jobs = await startJobs(context, 'worker');
      context.logger.info({}, 'The worker is ready');
      await stopSignal;
      await jobs.stopDeliveries();
      await jobs.queue.close();
    });
}
