import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Message, MessageType, sessionBus } from '@jellybrick/dbus-next';
import { eventually, tempFolder } from './basics.js';

export { Variant } from '@jellybrick/dbus-next';

const missing = (program) =>
  spawnSync(program, ['--version']).error ? `${program} is not installed` : false;

/** For tap's `skip`: false, or the reason. */
export const dbusMissing = missing('dbus-daemon');
export const dbusSendMissing = dbusMissing || missing('dbus-send');
export const gdbusMissing = dbusMissing || missing('gdbus');

const DAEMON = {
  destination: 'org.freedesktop.DBus',
  path: '/org/freedesktop/DBus',
  interface: 'org.freedesktop.DBus',
};

const configOf = (address, rules, more) => `<busconfig>
  <listen>${address}</listen>
  <auth>EXTERNAL</auth>
  ${more}
  <limit name="max_replies_per_connection">10000</limit>
  <policy context="default">
    <allow send_destination="*"/>
    <allow receive_sender="*"/>
    <allow own="*"/>
    ${rules}
  </policy>
</busconfig>`;

/** Gives `{ code, stdout, stderr }`, and does not block a server in this process. */
const run = (program, args) =>
  new Promise((resolve) => {
    execFile(program, args, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });

/**
 * A `target` is `{ destination, path, interface }`. A failed call rejects with an error that has
 * the D-Bus name as `type`, and the message as `text`. Structs are arrays, and an `x` is a bigint.
 */
async function connect(t, address) {
  const bus = sessionBus({ busAddress: address, authMethods: ['EXTERNAL'] });
  await once(bus, 'connect');
  // A test may end the daemon under its client.
  bus.on('error', () => {});
  t.teardown(() => bus.disconnect());

  async function call(target, member, signature = '', ...body) {
    return (await bus.call(new Message({ ...target, member, signature, body }))).body[0];
  }
  const hasOwner = (name) => call(DAEMON, 'NameHasOwner', 's', name);
  return {
    call,
    hasOwner,
    untilOwned: (name) => eventually(() => hasOwner(name), `${name} to be claimed`),
    untilFree: (name) => eventually(async () => !(await hasOwner(name)), `${name} to be free`),
    claim: (name) => bus.requestName(name, 0),
    release: (name) => bus.releaseName(name),
    /** A list that fills with the `{ path, interface, signature, body }` of each such signal. */
    async signals(member) {
      const heard = [];
      bus.on('message', (message) => {
        if (message.type !== MessageType.SIGNAL || message.member !== member) return;
        const { path, signature, body } = message;
        heard.push({ path, interface: message.interface, signature, body });
      });
      await call(DAEMON, 'AddMatch', 's', `type='signal',member='${member}'`);
      return heard;
    },
  };
}

/**
 * A bus of the test's own, with its socket in a temporary folder. `stop()` kills it, and `start()`
 * brings it back at the same address, with more policy `rules` if any are given.
 */
export async function startDbus(t, { rules, moreConfig = '' } = {}) {
  const folder = tempFolder();
  const socket = join(folder, 'bus');
  const config = join(folder, 'bus.conf');
  const address = `unix:path=${socket}`;
  let child;
  const kill = () => child?.kill('SIGKILL');

  async function start({ rules = '' } = {}) {
    rmSync(socket, { force: true });
    writeFileSync(config, configOf(address, rules, moreConfig));
    const args = [`--config-file=${config}`, '--nofork', '--nosyslog', '--print-address'];
    const started = (child = spawn('dbus-daemon', args, { stdio: ['ignore', 'pipe', 'pipe'] }));
    let printed = '';
    let log = '';
    started.stdout.on('data', (text) => (printed += text));
    started.stderr.on('data', (text) => (log += text));
    await eventually(() => {
      if (started.exitCode !== null) throw new Error(`dbus-daemon did not start:\n${log}`);
      return printed.includes('\n');
    }, 'dbus-daemon to start');
  }

  async function stop() {
    const stopping = child;
    child = undefined;
    if (!stopping || stopping.exitCode !== null) return;
    stopping.kill('SIGKILL');
    await once(stopping, 'exit');
  }

  process.on('exit', kill);
  t.teardown(async () => {
    process.off('exit', kill);
    await stop();
  });
  await start({ rules });
  return {
    address,
    start,
    stop,
    /** Keeps the connections open, and reads from none until `thaw()`. */
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    /** A connection that ends with `test`. */
    client: (test = t) => connect(test, address),
    /** The arguments are as `dbus-send` takes them: `string:text`. */
    dbusSend: (target, member, ...args) =>
      run('dbus-send', [
        `--bus=${address}`,
        '--print-reply',
        `--dest=${target.destination}`,
        target.path,
        `${target.interface}.${member}`,
        ...args,
      ]),
    /** The arguments are GVariant texts: `{'led': <2>}`. */
    gdbusCall: (target, member, ...args) =>
      run('gdbus', [
        'call',
        `--address=${address}`,
        `--dest=${target.destination}`,
        `--object-path=${target.path}`,
        `--method=${target.interface}.${member}`,
        ...args,
      ]),
    gdbusIntrospect: (target, ...options) =>
      run('gdbus', [
        'introspect',
        `--address=${address}`,
        `--dest=${target.destination}`,
        `--object-path=${target.path}`,
        ...options,
      ]),
  };
}
