import { execFileSync, spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { pino } from 'pino';
import t from 'tap';
import { jsonLine, readableLine } from '#dist/server/cli/log-lines.js';
import { tempFolder } from '../helpers/basics.js';

const CONTEXT = new URL('../../dist/server/cli/context.js', import.meta.url);
const PROGRAM = `(await import('${CONTEXT}')).contextOfProcess().logger.info({ ep: 'a b' }, 'Hello')`;
const AS_TEXT = /^\d{4}-\S+Z INFO {2}Hello ep="a b"\r?\n$/;
const AS_JSON = /^\{"level":30,.*"ep":"a b","msg":"Hello"\}\r?\n$/;
const scriptMissing =
  !/util-linux/.test(spawnSync('script', ['-V']).stdout) && 'needs script of util-linux';

function printed(command, args, SCAMPI_LOG_FORMAT) {
  const env = { PATH: process.env.PATH, NODE: process.execPath, PROGRAM, SCAMPI_LOG_FORMAT };
  return execFileSync(command, args, {
    env,
    cwd: tempFolder(),
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe'],
  });
}

function logged(lineOf, details) {
  let text;
  pino({}, { write: (line) => (text = lineOf(line)) }).warn(details, 'Note');
  return text;
}

t.test('a pipe gets JSON, unless text is set', async (t) => {
  const piped = (format) =>
    printed(process.execPath, ['--input-type=module', '-e', PROGRAM], format);
  t.match(piped(''), AS_JSON);
  t.match(piped('Text'), AS_TEXT);
});

t.test('a terminal gets text, unless JSON is set', { skip: scriptMissing }, async (t) => {
  const command = '"$NODE" --input-type=module -e "$PROGRAM"';
  const onTerminal = (format) => printed('script', ['-qec', command, '/dev/null'], format);
  t.match(onTerminal(''), AS_TEXT);
  t.match(onTerminal('json'), AS_JSON);
});

t.test("a device's text stays text on one line, and JSON keeps it whole", async (t) => {
  const unit = fc.constantFrom(...'a "\\=\n\r\0\x1b\x7f\x9b\u2028\u202e😀');
  const isOneSafeLine = (line) => /^[^\p{Cc}\u2028\u202e]+\n$/u.test(line);
  const property = fc.property(fc.string({ unit }), (ep) => {
    const [json, text] = [jsonLine, readableLine].map((lineOf) => logged(lineOf, { ep, in: [ep] }));
    return isOneSafeLine(json) && isOneSafeLine(text) && JSON.parse(json).ep === ep;
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 6 }));
});

t.test('the lines of a stack are indented, so that none passes for an entry', async (t) => {
  const [, ...stack] = logged(readableLine, { err: new Error('a\nforged\x1b') })
    .trimEnd()
    .split('\n');
  t.strictSame(stack.slice(0, 2), ['    Error: a', '    forged\\u001b']);
  t.match(stack[2], /^ +at /);
});
