// What a device costs: CPU for each operation beside the floor and Leshan, memory, and a restart.
import { freeUdpPort } from '../helpers/basics.js';
import { Load, nameOf } from './load.js';
import { launch, launchScampi, launchScript, measure } from './processes.js';

const WARM_UP_DEVICES = 30_000;
/** Enough for several folds of the journal, whose cost then counts in full. */
const MIN_OPERATIONS = 600_000;

async function drive(program, load, { devices, scale }, observes) {
  const count = Math.ceil(Math.max(MIN_OPERATIONS * scale, devices) / devices) * devices;
  const few = Math.min(devices, WARM_UP_DEVICES);
  await load.register(few);
  await load.update(few, 2 * few);
  await load.update(few, few, '0.04');

  const costs = {};
  costs.Register = await measure(program, devices, () => load.register(devices));
  costs.Update = await measure(program, count, () => load.update(devices, count));
  await load.register(devices, { sensor: observes });
  await load.notify(devices, devices);
  costs.Notification = await measure(program, count, () => load.notify(devices, count));
  return { costs, megabytes: program.residentMegabytes(), values: count / devices + 2 };
}

async function driveAndStop(program, options, observes) {
  const load = await Load.open(program.port, options.inFlight);
  const result = await drive(program, load, options, observes);
  load.close();
  await program.stop();
  return result;
}

/** Also checks that the values are stored, and times a start after `kill -9`. */
async function driveScampi(options) {
  const first = await launchScampi();
  const load = await Load.open(first.port, options.inFlight);
  const result = await drive(first, load, options, true);
  await first.stop(process.env.BENCH_NODE_FLAGS ? 'SIGTERM' : 'SIGKILL');

  const start = performance.now();
  const second = await launchScampi({ ...first.env, SCAMPI_COAP_PORT: String(first.port) });
  await load.update(options.devices, 1);
  const restartSeconds = (performance.now() - start) / 1000;
  for (const device of [0, options.devices - 1]) {
    const { body } = await second.api.get(`/api/hist/${nameOf(device)}/3303/0/5700`);
    if (body.values.length !== result.values)
      throw new Error(`${body.values.length} of ${result.values} values are stored`);
  }
  load.close();
  await second.stop();
  return { ...result, restartSeconds };
}

async function launchLeshan(command) {
  const port = await freeUdpPort();
  return Object.assign(await launch(command, [port, 'observe'], { ready: /ready/ }), { port });
}

export async function run(options) {
  const floor = await driveAndStop(await launchScript('udp-floor.js'), options, false);
  const servers = { floor, Scampi: await driveScampi(options) };
  const leshan = process.env.BENCH_LESHAN_SERVER;
  if (leshan) servers.Leshan = await driveAndStop(await launchLeshan(leshan), options, true);
  else console.log('Leshan is skipped: BENCH_LESHAN_SERVER is not set');

  const row = (cell) =>
    Object.fromEntries(Object.entries(servers).map(([name, one]) => [name, cell(one)]));
  const table = {};
  for (const [operation, { microseconds: least }] of Object.entries(floor.costs)) {
    table[operation] = row(
      ({
        costs: {
          [operation]: { microseconds, rate },
        },
      }) =>
        `${(microseconds / least).toFixed(2)} × (${microseconds.toFixed(1)} µs, ${Math.round(rate)}/s)`,
    );
  }
  table['Resident memory'] = row(({ megabytes }) => `${Math.round(megabytes)} MB`);
  table['Serves after kill -9'] = { Scampi: `${servers.Scampi.restartSeconds.toFixed(1)} s` };
  return table;
}
