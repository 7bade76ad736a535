import { mkdirSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { compileLayout } from '#dist/server/faces/cygnus/logs/layout.js';
import { eventually } from '../../helpers/basics.js';
import { serve } from '../../helpers/command.js';
import { faceApi } from '../../helpers/fiware.js';
import { testEnv } from '../../helpers/scampi.js';
import { INSTANCE, must, query, refused, spot, startCygnus } from './face-setup.js';

const cygnus = await startCygnus(t);
const { scampi, api, notify, lines, linesOf } = cygnus;
const [APPENDERS, LOGGERS] = ['/v1/admin/log/appenders', '/v1/admin/log/loggers'];
const PACKAGE = 'com.telefonica.iot.cygnus';
const STORED = '?transient=false';

const appender = (
  name,
  ConversionPattern = '%m%n',
  kind = 'FileAppender',
  layout = 'PatternLayout',
) => ({
  appender: { name, class: `org.apache.log4j.${kind}` },
  pattern: { layout: `org.apache.log4j.${layout}`, ConversionPattern },
});
const logger = (name, level) => ({ logger: { name, level } });
const fileOf = (name) => `logs/${name}/cygnus.log`;
const folderOf = (name) => join(scampi.dataDir, 'logs', name);
const mark = (correlator) => notify([], { 'fiware-correlator': correlator });
const names = async (path, key) => (await must(api.get(path)))[key].map(({ name }) => name);

async function onlyIntake() {
  await must(api.put(LOGGERS, logger(PACKAGE, 'OFF')));
  await must(api.put(LOGGERS, logger(`${PACKAGE}.handlers`, 'INFO')));
}

t.afterEach(async () => {
  for (const path of [APPENDERS, LOGGERS]) await must(api.delete(path + STORED));
});

t.test("shows and sets the face's level, in any letter case", async (t) => {
  t.strictSame(await must(api.get('/admin/log')), { level: 'INFO' });
  t.strictSame(await must(api.put('/admin/log?level=Warning')), { success: 'true' });
  t.strictSame(await must(api.get('/admin/login')), { level: 'WARN' });
  await refused(t, api.put('/admin/log?level=loud'), 'INVALID_VALUE', 'invalid log level');
  await refused(t, api.put('/admin/log'), 'INVALID_VALUE', 'log level missing');
  t.strictSame(await must(scampi.api.get('/sth/admin/log')), { level: 'INFO' });

  await must(api.post(APPENDERS, appender('level', '%p %m%n')));
  await notify();
  await api.post('/notify', '{');
  t.strictSame(await lines(fileOf('level')), [
    'WARN A notification was answered with 400: The body is not valid JSON at position 1',
  ]);
});

t.test('adds, shows, changes and removes appenders and loggers', async (t) => {
  for (const [path, noun, name, first, second, shown] of [
    [APPENDERS, 'Appender', 'a', appender('a'), appender('a', '%p%n'), { layout: '%p%n' }],
    [
      LOGGERS,
      'Logger',
      'root',
      logger('root', 'debug'),
      logger('root', 'warning'),
      { level: 'WARN' },
    ],
  ]) {
    const [key, label, one] = [noun.toLowerCase(), `${noun} '${name}'`, `${path}?name=${name}`];
    t.strictSame(await must(api.post(path, first)), { success: 'true', result: `${label} put` });
    await refused(t, api.post(path, first), 'ALREADY_EXISTS', label);
    t.equal((await must(api.put(path, second))).result, `${label} updated successfully`);
    t.strictSame(await must(api.get(path)), { success: 'true', [`${key}s`]: [{ name, ...shown }] });
    t.strictSame(await must(api.get(one)), { success: 'true', [key]: [{ name, ...shown }] });
    t.equal((await must(api.delete(one))).result, `${label} removed successfully`);
    await refused(t, api.get(one), 'NOT_FOUND', name);
    await refused(t, api.delete(one), 'NOT_FOUND', name);
    await refused(t, api.get(`${path}?transient=maybe`), 'INVALID_VALUE', 'transient');
    t.equal((await must(api.put(path, first))).result, `${label} put`);
    t.equal((await must(api.delete(path))).result, `${noun}s removed successfully`);
    t.strictSame(await names(path, `${key}s`), []);
  }
});

t.test('refuses by name the classes, layouts, patterns and loggers that it lacks', async (t) => {
  for (const [body, cause] of [
    [appender('a', '%m', 'net.SocketAppender'), 'SocketAppender'],
    [appender('a', '%m', 'FileAppender', 'HTMLLayout'), 'HTMLLayout'],
    ...['%L', '%d{HH:mm}', '%X{agent}', '%'].map((one) => [
      appender('a', `%m ${one}`),
      `pattern ${one} is`,
    ]),
  ]) {
    await refused(t, api.post(APPENDERS, body), 'UNSUPPORTED_APPENDER', cause);
  }
  await refused(
    t,
    api.post(LOGGERS, logger('org.apache.flume', 'INFO')),
    'UNSUPPORTED_LOGGER',
    'org.apache.flume',
  );
  await refused(t, api.post(LOGGERS, logger('root', 'LOUD')), 'INVALID_VALUE', 'level');
  await refused(t, api.post(APPENDERS), 'INVALID_VALUE', 'body');
  for (const name of ['..', 'a/b', 'a\\b']) {
    await refused(t, api.post(APPENDERS, appender(name)), 'INVALID_VALUE', 'A-Za-z0-9_-');
    const asked = query({ param: 'LOGFILE_NAME', value: name });
    await refused(t, api.put(INSTANCE + asked), 'INVALID_VALUE', 'a bare file name');
  }
  t.strictSame(await names(APPENDERS, 'appenders'), []);
  await must(api.put('/admin/log?level=FATAL'));
  for (let at = 0; at < 16; at++) await must(api.post(APPENDERS, appender(`a${at}`)));
  await refused(t, api.post(APPENDERS, appender('more')), 'INVALID_VALUE', 'room for 16');
});

t.test('lays a line out by the pattern, and keeps what was sent on that line', async (t) => {
  await onlyIntake();
  const pattern = '%d|%-5p|%6p|%.8c|%X{correlatorId}|%X{service}|%X{subservice}|100%%|%m%n';
  await must(api.post(APPENDERS, appender('laid', pattern)));
  await mark('a\tb\x85%n');
  t.strictSame(await lines(fileOf('laid')), [
    '2026-03-02 09:15:00,000|INFO |  INFO|handlers|a\\u0009b\\u0085%n|city|/parks|100%|A notification was answered with 200',
  ]);
});

t.test('either refuses a pattern by name or writes no line break but its own', async (t) => {
  const piece = fc.constantFrom('%', '-', '.', '5', 'm', 'p', 'X', '{', '}', 'service', '%m', ' ');
  const entry = {
    time: 0,
    level: 'INFO',
    logger: 'root',
    message: 'a\nb',
    about: { service: '\r' },
  };
  function holds(pieces) {
    try {
      return !/[\r\n]/.test(compileLayout(pieces.join(''))(entry));
    } catch (error) {
      return error.name === 'UNSUPPORTED_APPENDER';
    }
  }
  t.doesNotThrow(() => fc.assert(fc.property(fc.array(piece), holds), { seed: 8, numRuns: 500 }));
});

t.test('lets the longest name among the loggers rule each part', async (t) => {
  await cygnus.runFileSink();
  await must(api.put(LOGGERS, logger('root', 'DEBUG')));
  await must(api.put(LOGGERS, logger(PACKAGE, 'OFF')));
  for (const [at, part] of ['handlers', 'interceptors', 'sinks', 'management'].entries()) {
    const name = `${PACKAGE}.${part}`;
    await must(api.put(LOGGERS, logger(name, 'DEBUG')));
    await must(api.post(APPENDERS, appender(part, '%c%n')));
    await notify([spot('Logged')]);
    await eventually(async () => (await cygnus.stats()).sinks[0].num_persisted_events > at);
    t.strictSame([...new Set(await lines(fileOf(part)))], [name]);
    await must(api.delete(`${APPENDERS}?name=${part}`));
    await must(api.delete(`${LOGGERS}?name=${name}`));
  }
});

t.test('keeps the stored set through a restart, and no transient change', async (t) => {
  for (const name of ['kept', 'hidden'])
    await must(api.post(APPENDERS + STORED, appender(name, '%X{correlatorId}%n')));
  await must(api.post(LOGGERS + STORED, logger('root', 'ERROR')));
  await must(api.post(LOGGERS + STORED, logger(`${PACKAGE}.handlers`, 'INFO')));
  await must(api.post(APPENDERS, appender('passing')));
  await must(api.delete(`${APPENDERS}?name=hidden`));
  await must(api.put('/admin/log?level=FATAL'));
  t.strictSame(await names(APPENDERS, 'appenders'), ['kept', 'passing']);
  t.strictSame(await names(APPENDERS + STORED, 'appenders'), ['kept', 'hidden']);
  await mark('before');
  await scampi.restart();
  t.strictSame(await names(APPENDERS, 'appenders'), ['kept', 'hidden']);
  t.strictSame(await must(api.get('/admin/log')), { level: 'ERROR' });
  await mark('after');
  await eventually(() => linesOf(fileOf('hidden')).includes('after'));
  t.strictSame(linesOf(fileOf('kept')).filter(Boolean), ['before', 'after']);
  t.strictSame(linesOf(fileOf('hidden')).filter(Boolean), ['after']);
});

t.test('rolls files by day and by size, and keeps ten of the latter', async (t) => {
  await onlyIntake();
  await must(
    api.post(APPENDERS, appender('daily', '%X{correlatorId}%n', 'DailyRollingFileAppender')),
  );
  await must(api.post(APPENDERS, appender('sized', '%X{correlatorId}%n', 'RollingFileAppender')));
  await mark('monday');
  await lines(fileOf('sized'));
  await scampi.clock.advance({ hours: 24 });
  const path = join(scampi.dataDir, fileOf('sized'));
  for (let turn = 0; turn < 11; turn++) {
    truncateSync(path, 10 * 2 ** 20);
    await mark(`turn${turn}`);
    await eventually(() => statSync(path).size < 100);
  }
  t.strictSame(linesOf(fileOf('sized')), ['turn10']);
  t.equal(readdirSync(folderOf('sized')).length, 10);
  t.strictSame(linesOf(`${fileOf('daily')}.2026-03-02`), ['monday']);
  t.equal(linesOf(fileOf('daily')).length, 11);
});

t.test('goes on where an appender cannot write, and follows LOGFILE_NAME', async (t) => {
  await onlyIntake();
  mkdirSync(folderOf(''), { recursive: true });
  writeFileSync(folderOf('stuck'), '');
  for (const name of ['stuck', 'free'])
    await must(api.post(APPENDERS, appender(name, '%X{correlatorId}%n')));
  await mark('first');
  t.strictSame(await lines(fileOf('free')), ['first']);
  rmSync(folderOf('stuck'));
  await must(api.put(`${INSTANCE}?param=LOGFILE_NAME&value=other.txt`));
  await mark('second');
  t.strictSame(await lines('logs/stuck/other.txt'), ['second']);
});

t.test("writes to Scampi's log what a logger asks for, or to a console appender", async (t) => {
  const server = await serve(t, testEnv({ SCAMPI_FACES: 'cygnus' }));
  const own = faceApi(server, '/cygnus');
  const send = (id) => must(own.post('/notify', { data: [] }, { 'fiware-correlator': id }));
  await send('unasked');
  await must(own.put(LOGGERS, logger(`${PACKAGE}.handlers`, 'INFO')));
  await send('asked');
  await server.printed(/"correlator":"asked".*A notification was answered with 200/);
  t.notMatch(server.output, 'unasked');
  await must(own.put('/admin/log?level=DEBUG'));
  await must(own.get('/v1/stats'));
  await server.printed(/GET \/v1\/stats was answered with 200/);
  t.notMatch(server.output, 'HTTP request', "Scampi's own level stays");
  await must(own.post(APPENDERS, appender('out', '<%X{correlatorId}>%n', 'ConsoleAppender')));
  await send('console');
  await server.printed(/^<console>$/m);
  t.notMatch(server.output, '"correlator":"console"');
});
