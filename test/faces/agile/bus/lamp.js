import { parseBusAddresses } from '#dist/server/faces/agile/bus/address.js';
import { BusConnection } from '#dist/server/faces/agile/bus/connection.js';
import { BusError } from '#dist/server/faces/agile/bus/objects.js';
import { FakeClock } from '../../../helpers/clock.js';

export const NAME = 'org.example.Lamp';
export const LAMP = { destination: NAME, path: '/org/example/Lamp', interface: NAME };
export const standard = (name) => ({ type: `org.freedesktop.DBus.Error.${name}` });

const field = (name, signature) => ({ name, type: { signature } });
const STEP = { signature: '(sx)', fields: [field('label', 's'), field('at', 'x')] };
const STEPS = { signature: 'a(sx)', item: STEP };
const echo = (name, type) => ({ name, args: [{ name: 'value', type }], result: type });

const MODEL = {
  name: NAME,
  methods: [
    echo('Say', { signature: 's' }),
    echo('Plan', STEPS),
    echo('Tune', { signature: 'a{sv}' }),
    { name: 'Wait', args: [] },
  ],
  properties: [
    { ...field('Level', 'i'), isWritable: false },
    { name: 'Step', type: STEP, isWritable: false },
  ],
  signals: [{ name: 'Said', args: [field('text', 's')] }],
};

/** A connection that serves one object. A test may replace its `members`. */
export function serveLamp(t, address) {
  const log = { info: [], warn: [], error: [] };
  const logger = Object.fromEntries(
    Object.entries(log).map(([level, lines]) => [
      level,
      (details, message) => lines.push({ message, ...details }),
    ]),
  );
  const members = {
    Say: (text) => text,
    Plan: (steps) => steps,
    Tune: (options) => options,
    Wait() {},
    Level: () => 7,
    Step: () => ({ label: 'dusk', at: 2 ** 40 }),
  };
  const errorOf = ({ name, message }) => new BusError(`${NAME}.${name}`, message);
  const below = { '/': ['org'], '/org': ['example'], '/org/example': ['Lamp'] };
  const service = {
    names: [NAME],
    objectAt: (path) => (path === LAMP.path ? { model: NAME, members, errorOf } : undefined),
    childrenOf: (path) => below[path] ?? [],
  };
  const clock = new FakeClock();
  const addresses = parseBusAddresses(address);
  const bus = new BusConnection({ addresses, clock, logger, interfaceOf: () => MODEL });
  bus.serve(service);
  bus.start();
  t.teardown(() => bus.stop());
  const say = (text) => bus.signal(LAMP.path, NAME, 'Said', text);
  return { bus, service, members, clock, log, say };
}

/** The same, once it has its name, with a `client`. It leaves the name free when the test ends. */
export async function lampOn(t, dbus) {
  const client = await dbus.client(t);
  await client.untilFree(NAME);
  const lamp = serveLamp(t, dbus.address);
  await client.untilOwned(NAME);
  return { ...lamp, client };
}
