import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { InputError } from '../support/errors.js';
import { decodeText } from '../support/text-file.js';

const MAX_INPUT_BYTES = 16 * 1024;

/** Asks at a terminal, and else takes the one line of stdin. Throws an `InputError`. */
export function readPassword(): Promise<string> {
  return process.stdin.isTTY ? askTwice() : readLine();
}

async function askTwice(): Promise<string> {
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({
    input: process.stdin,
    output: unseen,
    terminal: true,
    historySize: 0,
  });
  const lines = terminal[Symbol.asyncIterator]();
  async function ask(prompt: string): Promise<string> {
    process.stderr.write(prompt);
    const line = await lines.next();
    process.stderr.write('\n');
    if (line.done) throw new InputError('No password was given, so nothing has changed');
    return line.value;
  }
  try {
    const password = await ask('New password: ');
    if (password === (await ask('Once more: '))) return password;
    throw new InputError('The two passwords differ, so nothing has changed');
  } finally {
    terminal.close();
  }
}

async function readLine(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.length > MAX_INPUT_BYTES) throw new InputError('stdin is too long for a password');
  }
  const [password = '', ...more] = decodeText(bytes).split(/\r\n?|\n/);
  if (more.join('').trim()) throw new InputError('stdin must hold the password alone, on one line');
  if (password === '') throw new InputError('stdin holds no password; --generate makes one up');
  // The `echo … | scampi` of Windows adds one.
  if (password !== password.trim()) {
    throw new InputError(
      'The password on stdin has a space at an end; if that is meant, type it at a terminal',
    );
  }
  return password;
}
