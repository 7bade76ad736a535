import fc from 'fast-check';
import t from 'tap';
import { MAX_CALLS, MAX_CALLS_PER_CALLER } from '#dist/server/faces/agile/bus/calls.js';
import { MAX_CALL_BYTES } from '#dist/server/faces/agile/bus/intake.js';
import { MAX_BODY_BYTES } from '#dist/server/faces/agile/bus/marshal.js';
import { eventually } from '../../../helpers/basics.js';
import { dbusMissing, gdbusMissing, startDbus, Variant } from '../../../helpers/dbus.js';
import { LAMP, lampOn, NAME, standard } from './lamp.js';

const of = (name, path = LAMP.path) => ({
  ...LAMP,
  path,
  interface: `org.freedesktop.DBus.${name}`,
});
const fail = (message) => () => {
  throw new RangeError(message);
};

t.test('calls on a bus', { skip: dbusMissing }, async (t) => {
  const dbus = await startDbus(t);

  t.test('gives an object structs by field name, variants, and integers as numbers', async (t) => {
    const { client, members } = await lampOn(t, dbus);
    const got = [];
    members.Plan = members.Tune = (value) => (got.push(value), value);
    const steps = [['dawn', 2n ** 41n]];
    const options = { color: new Variant('ax', [1n, 2n]), on: new Variant('b', true) };

    t.strictSame(await client.call(LAMP, 'Plan', 'a(sx)', steps), steps);
    t.strictSame(await client.call(LAMP, 'Tune', 'a{sv}', options), options);
    t.strictSame(got, [
      [{ label: 'dawn', at: 2 ** 41 }],
      { color: { signature: 'ax', value: [1, 2] }, on: { signature: 'b', value: true } },
    ]);
  });

  t.test('answers a call that names no interface', async (t) => {
    const { client } = await lampOn(t, dbus);
    t.equal(await client.call({ ...LAMP, interface: undefined }, 'Say', 's', 'hi'), 'hi');
  });

  t.test('names what is wrong with a call', async (t) => {
    const { client, members } = await lampOn(t, dbus);
    members.Wait = fail('Too dark');
    await t.rejects(client.call(LAMP, 'Wait'), { type: `${NAME}.RangeError`, text: 'Too dark' });
    await t.rejects(client.call(LAMP, 'Say', 'i', 1), {
      type: `${NAME}.InputError`,
      text: 'Say takes the signature "s", but got "i"',
    });
    await t.rejects(client.call(LAMP, 'toString'), standard('UnknownMethod'));
    await t.rejects(client.call(of('Other'), 'Wait'), standard('UnknownInterface'));
    await t.rejects(client.call({ ...LAMP, path: '/none' }, 'Wait'), standard('UnknownObject'));
    await t.rejects(client.call(of('Properties'), 'Get', 's', NAME), standard('InvalidArgs'));
  });

  t.test('gives a property as a method and through Properties, and sets none', async (t) => {
    const { client, members } = await lampOn(t, dbus);
    const properties = (...call) => client.call(of('Properties'), ...call);
    const Level = new Variant('i', 7);
    const Step = new Variant('(sx)', ['dusk', 2n ** 40n]);

    t.equal(await client.call(LAMP, 'Level'), 7);
    t.strictSame(await properties('Get', 'ss', NAME, 'Step'), Step);
    t.strictSame(await properties('Get', 'ss', '', 'Level'), Level);
    t.strictSame(await properties('GetAll', 's', NAME), { Level, Step });
    await t.rejects(properties('Set', 'ssv', NAME, 'Level', Level), standard('PropertyReadOnly'));
    await t.rejects(properties('Get', 'ss', NAME, 'Hue'), standard('UnknownProperty'));
    await t.rejects(properties('GetAll', 's', 'org.example.Fan'), standard('UnknownInterface'));

    members.Step = fail('No step');
    await t.rejects(properties('Get', 'ss', NAME, 'Step'), { type: `${NAME}.RangeError` });
    t.strictSame(await properties('GetAll', 's', NAME), { Level });
  });

  t.test('answers Peer on any path, with the id that the bus has', async (t) => {
    const { client } = await lampOn(t, dbus);
    await t.resolves(client.call(of('Peer', '/none'), 'Ping'));
    const idOf = (destination) =>
      client.call({ ...of('Peer'), destination }, 'GetMachineId').catch(() => 'no id');
    t.equal(await idOf(NAME), await idOf('org.freedesktop.DBus'));
  });

  t.test('lets gdbus walk from the root to the object', { skip: gdbusMissing }, async (t) => {
    await lampOn(t, dbus);
    const { stdout } = await dbus.gdbusIntrospect({ ...LAMP, path: '/' }, '--recurse');
    t.match(stdout, /node \/org\/example\/Lamp \{/);
    t.match(stdout, /Plan\(in +a\(sx\) value,\s+out a\(sx\) return\)/);
    t.match(stdout, 'readonly i Level = 7');
    t.match(stdout, 'interface org.freedesktop.DBus.Properties');
  });

  t.test('takes a handle that has no descriptor for -1', { skip: gdbusMissing }, async (t) => {
    const { members } = await lampOn(t, dbus);
    members.Tune = ({ file }) => fail(JSON.stringify(file))();
    const { stderr } = await dbus.gdbusCall(LAMP, 'Tune', "{'file': <handle 3>}");
    t.match(stderr, '{"signature":"h","value":-1}');
  });

  t.test('logs an error for an object that differs from its model', async (t) => {
    const { client, members, log } = await lampOn(t, dbus);
    delete members.Wait;
    members.Blink = () => {};
    await t.rejects(client.call(LAMP, 'Level'), standard('Failed'));
    t.equal(log.error[0].err.message, `${NAME} differs from its model in Wait, Blink`);
  });

  t.test('logs an error for a result or a signal that the model does not allow', async (t) => {
    const { bus, client, members, log } = await lampOn(t, dbus);
    members.Level = () => 'high';
    await t.rejects(client.call(LAMP, 'Level'), standard('Failed'));
    bus.signal(LAMP.path, NAME, 'Blinked');
    t.match(log.error, [{ member: 'Level' }, { signal: 'Blinked' }]);
  });

  t.test('carries any text, with U+FFFD for what D-Bus forbids', async (t) => {
    const { client, members, say } = await lampOn(t, dbus);
    const heard = await client.signals('Said');
    const unit = fc.constantFrom('\0', '\uD800', '\uDC00', '\uFFFE', '\uFEFF', '\n', 'é', '😀');
    const check = fc.asyncProperty(fc.string({ unit }), async (text) => {
      const expected = `<${text.toWellFormed().replaceAll('\0', '\uFFFD')}`;
      members.Say = () => `<${text}`;
      members.Wait = fail(`<${text}`);
      say(`<${text}`);
      const answer = await client.call(LAMP, 'Say', 's', '');
      const error = await client.call(LAMP, 'Wait').catch((error) => error);
      return [answer, error.text, heard.at(-1).body[0]].every((one) => one === expected);
    });
    await t.resolves(fc.assert(check, { seed: 9, numRuns: 40 }));
  });

  t.test('refuses a call, an answer and a signal that are too long, and stays', async (t) => {
    const { client, members, log, say } = await lampOn(t, dbus);
    const call = (bytes) => client.call(LAMP, 'Say', 's', 'x'.repeat(bytes));
    await t.rejects(call(MAX_CALL_BYTES), { ...standard('LimitsExceeded'), text: 'A call may' });
    t.equal((await call(MAX_CALL_BYTES - 8)).length, MAX_CALL_BYTES - 8);

    const long = 'x'.repeat(MAX_BODY_BYTES);
    members.Say = () => long;
    await t.rejects(call(1), standard('LimitsExceeded'));
    say(long);
    say(long);
    t.same(
      log.warn.map(({ message }) => message),
      ['A signal is dropped'],
    );
    t.equal(await client.call(LAMP, 'Level'), 7);
  });

  t.test('bounds the calls under way, for one caller and for all', async (t) => {
    const { client, members } = await lampOn(t, dbus);
    const waiting = [];
    const calls = [];
    members.Wait = () => new Promise((resolve) => waiting.push(resolve));
    while (calls.length < MAX_CALLS) {
      const caller = await dbus.client(t);
      for (let n = 0; n < MAX_CALLS_PER_CALLER; n++) calls.push(caller.call(LAMP, 'Wait'));
      await t.rejects(caller.call(LAMP, 'Level'), standard('LimitsExceeded'));
      await eventually(() => waiting.length === calls.length);
    }
    await t.rejects(client.call(LAMP, 'Level'), { text: `${MAX_CALLS} calls are under way` });
    for (const resolve of waiting) resolve();
    await Promise.all(calls);
    t.equal(await client.call(LAMP, 'Level'), 7);
  });

  t.test('gives up a name only after the call under way is answered', async (t) => {
    const { bus, client, members, service } = await lampOn(t, dbus);
    members.Say = async () => {
      bus.withdraw(service);
      await client.hasOwner(NAME);
      return `owned: ${await client.hasOwner(NAME)}`;
    };
    t.equal(await client.call(LAMP, 'Say', 's', ''), 'owned: true');
    await client.untilFree(NAME);
  });
});
