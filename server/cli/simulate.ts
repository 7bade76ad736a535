import { Command, InvalidArgumentError, Option } from 'commander';
import { formatAddress } from '../coap/transport.js';
import { FIRST_ENDPOINT, Fleet } from '../simulator/fleet.js';
import { DEFAULTS, type Version, VERSIONS } from '../simulator/options.js';
import { InputError, messageOf, StartupError } from '../support/errors.js';
import { contextOfProcess, reachableUrl } from './context.js';
import { parseWholeNumber } from './setting-parsers.js';
import type { Settings } from './settings.js';
import { untilStopSignal } from './signals.js';

interface Flags {
  count: number;
  server?: string;
  first: string;
  lwm2m: Version;
  lifetime?: number;
  interval: number;
  queueMode?: true;
  awake?: number;
  bootstrap?: true;
  bootstrapPack?: true;
  send?: true;
  seed: number;
  failUpdates?: number;
  failResult?: number;
}

const MAX_COUNT = 20_000;
const MAX_UINT32 = 2 ** 32 - 1;

export function simulateCommand(): Command {
  const seconds = wholeNumber(1, MAX_UINT32);
  return new Command('simulate')
    .description('Run simulated Smart Spot devices until stopped')
    .option('--count <n>', 'how many devices', wholeNumber(1, MAX_COUNT), 1)
    .option(
      '--server <url>',
      'coap://host[:port][/prefix] (default: SCAMPI_HOST and SCAMPI_COAP_PORT)',
    )
    .option('--first <name>', 'the endpoint name to count up from', parseEndpoint, FIRST_ENDPOINT)
    .addOption(
      new Option('--lwm2m <version>', 'the version to speak')
        .choices(VERSIONS)
        .default(DEFAULTS.version),
    )
    .addOption(
      new Option('--lifetime <seconds>', `of a registration (default: ${DEFAULTS.lifetimeSeconds})`)
        .argParser(seconds)
        .conflicts('bootstrap'),
    )
    .option(
      '--interval <seconds>',
      'how often values move; 0 for never',
      parseInterval,
      DEFAULTS.intervalSeconds,
    )
    .option('--queue-mode', 'sleep between Updates')
    .option(
      '--awake <seconds>',
      `how long to listen in queue mode (default: ${DEFAULTS.awakeSeconds})`,
      seconds,
    )
    .option('--bootstrap', 'ask the server for a bootstrap first')
    .option('--bootstrap-pack', 'with --bootstrap and 1.2: ask for a Bootstrap-Pack')
    .option('--send', 'with 1.1 or 1.2: report temperature and humidity with Send')
    .option(
      '--seed <n>',
      'the same seed gives the same values',
      wholeNumber(0, MAX_UINT32),
      DEFAULTS.seed,
    )
    .option(
      '--fail-updates <percent>',
      'the share of devices whose firmware updates fail',
      wholeNumber(0, 100),
    )
    .option(
      '--fail-result <n>',
      `their Update Result (default: ${DEFAULTS.failResult})`,
      wholeNumber(2, 9),
    )
    .action(simulate);
}

async function simulate(flags: Flags): Promise<void> {
  const { settings, logger } = contextOfProcess();
  const serverUrl = flags.server ?? localServerUrl(settings);
  let fleet: Fleet;
  try {
    fleet = new Fleet({
      count: flags.count,
      firstEndpoint: flags.first,
      serverUrl,
      version: flags.lwm2m,
      lifetimeSeconds: flags.lifetime,
      intervalSeconds: flags.interval,
      queueMode: flags.queueMode,
      awakeSeconds: flags.awake,
      bootstrap: flags.bootstrap,
      bootstrapPack: flags.bootstrapPack,
      sendsReadings: flags.send,
      seed: flags.seed,
      failUpdatesPercent: flags.failUpdates,
      failResult: flags.failResult,
      logger,
    });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new StartupError(`${error.message}; see "scampi simulate --help"`);
  }

  const stopSignal = untilStopSignal();
  const devices = flags.count === 1 ? flags.first : `${flags.count} devices from ${flags.first} on`;
  logger.info({}, `Registering ${devices} with ${serverUrl}`);
  const running = fleet.start().then(() => {
    logger.info({}, `Registered ${devices}; Ctrl-C stops the simulation`);
    return stopSignal;
  });
  try {
    await Promise.race([running, stopSignal]);
  } catch (error) {
    throw new StartupError(
      `Cannot open a socket for each device (${messageOf(error)}): lower --count, or raise "ulimit -n"`,
    );
  } finally {
    await fleet.stop();
  }
}

function localServerUrl({ host, coapPort }: Settings): string {
  if (coapPort === 0) {
    throw new StartupError('SCAMPI_COAP_PORT is 0, so the port is unknown: name it with --server');
  }
  return reachableUrl(`coap://${formatAddress({ address: host, port: coapPort })}`);
}

function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    const number = parseWholeNumber(text.trim(), min, max);
    if (number !== undefined) return number;
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}

function parseInterval(text: string): number {
  const seconds = /^\d{1,9}(\.\d{1,2})?$/.test(text.trim()) ? Number(text) : undefined;
  if (seconds !== undefined) return seconds;
  throw new InvalidArgumentError(
    'It must be seconds with two decimals at most, such as 5 or 0.25.',
  );
}

function parseEndpoint(text: string): string {
  if (/^HOP[\da-f]{12}$/i.test(text)) return `HOP${text.slice(3).toLowerCase()}`;
  throw new InvalidArgumentError('It must be HOP and 12 hex digits.');
}
