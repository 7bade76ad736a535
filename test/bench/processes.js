// The measured programs, each a process of its own. CPU time and memory come from Linux's /proc.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { eventually } from '../helpers/basics.js';
import { apiAt, testEnv } from '../helpers/scampi.js';

const MAIN = fileURLToPath(import.meta.resolve('#dist/server/cli/main.js'));
const MICROSECONDS_PER_TICK = 10_000;
const START_DEADLINE_MS = 120_000;
const QUIET_MS = 300;
/** A JVM never quite rests. */
const MAX_SETTLE_MS = 30_000;

/** With the children that have ended. */
function cpuMicrosecondsOf(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  return (
    fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) * MICROSECONDS_PER_TICK
  );
}

/** Of a process and its children, such as PostgreSQL's. */
export function familyCpuMicroseconds(pid) {
  for (;;) {
    try {
      const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g);
      return [pid, ...(children ?? [])].reduce((sum, one) => sum + cpuMicrosecondsOf(one), 0);
    } catch (error) {
      // A child has just ended, and now counts with its parent.
      if (!/\/stat'/.test(error.message) && error.code !== 'ESRCH') throw error;
    }
  }
}

/** Starts a program, and resolves once its output matches `ready`. */
export async function launch(command, args, { env = process.env, ready }) {
  const child = spawn(command, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  let output = '';
  child.stdout.on('data', (chunk) => (output = (output + chunk).slice(-10_000)));
  const match = await eventually(
    () => {
      if (child.exitCode !== null) throw new Error(`${command} ended with:\n${output}`);
      return ready.exec(output);
    },
    `${command} to start`,
    START_DEADLINE_MS,
  );
  const proc = (name) => readFileSync(`/proc/${child.pid}/${name}`, 'utf8');
  const megabytes = (field) =>
    Number(new RegExp(`${field}:\\s*(\\d+)`).exec(proc('status'))[1]) / 1024;
  return {
    pid: child.pid,
    match,
    /** Of all its threads, in the kernel too. */
    cpuMicroseconds: () => cpuMicrosecondsOf(child.pid),
    residentMegabytes: () => megabytes('VmRSS'),
    peakMegabytes: () => megabytes('VmHWM'),
    async stop(signal = 'SIGTERM') {
      process.off('exit', kill);
      child.kill(signal);
      await exited;
    },
  };
}

/** A script of this folder that prints `ready` and its port. */
export async function launchScript(name, args = []) {
  const script = fileURLToPath(new URL(name, import.meta.url));
  const program = await launch(process.execPath, [script, ...args], { ready: /ready (\d+)\n/ });
  return Object.assign(program, { port: Number(program.match[1]) });
}

/** `scampi serve` with its defaults. `BENCH_NODE_FLAGS` takes flags such as `--cpu-prof`. */
export async function launchScampi(settings = {}) {
  const env = testEnv(settings);
  const flags = process.env.BENCH_NODE_FLAGS?.split(' ') ?? [];
  const ready = /^.*Scampi is ready.*\n/m;
  const program = await launch(process.execPath, [...flags, MAIN, 'serve'], { env, ready });
  const urls = JSON.parse(program.match[0]);
  const port = Number(new URL(urls.coapUrl).port);
  return Object.assign(program, urls, { env, port, api: apiAt(() => urls.httpUrl) });
}

/** Waits until a program has finished what it put off, such as a fold. */
export async function settle(program) {
  for (let waited = 0, before = -Infinity; waited < MAX_SETTLE_MS; waited += QUIET_MS) {
    const now = program.cpuMicroseconds();
    if (now - before <= MICROSECONDS_PER_TICK) return;
    before = now;
    await pause(QUIET_MS);
  }
}

/** The program's CPU microseconds for each of `count` operations, and their rate a second. */
export async function measure(program, count, work) {
  await settle(program);
  const [cpu, start] = [program.cpuMicroseconds(), performance.now()];
  await work();
  const rate = (1000 * count) / (performance.now() - start);
  await settle(program);
  return { microseconds: (program.cpuMicroseconds() - cpu) / count, rate };
}
