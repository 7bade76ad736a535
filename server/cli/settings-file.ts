import { readFileSync } from 'node:fs';
import { messageOf, StartupError } from '../support/errors.js';
import { decodeText } from '../support/text-file.js';

export interface FileEntry {
  name: string;
  value: string;
  line: number;
}

const OUR_LINE =
  /^(?:export\s+|set\s+|\$env:)?((?:SCAMPI|PERSEO_(?:SMTP|SMS|SMPP|TWITTER))_[\w.-]*)\s*(.*)$/is;
const QUOTED_VALUE = /^(?:"([^"]*)"|'([^']*)')\s*(?:#.*)?$/s;

/** The lines of a `.env` file that can be ours. It may hold other programs' settings too. */
export function readSettingsFile(file: string): FileEntry[] {
  return readText(file)
    .split(/\r\n|\r|\n/)
    .flatMap((text, index) => {
      const [, name, rest] = OUR_LINE.exec(text.trim()) ?? [];
      if (name === undefined || rest === undefined) return [];
      const line = index + 1;
      return [{ name, line, value: parseValue(rest, `${name} in line ${line} of ${file}`) }];
    });
}

function readText(file: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch (error) {
    // A folder of this name is a Python environment.
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'EISDIR') return '';
    throw new StartupError(`Cannot read ${file}: ${messageOf(error)}`);
  }
}

/** Nothing is expanded or escaped, so `$`, `\` and `#` inside a password or a path stay. */
function parseValue(afterName: string, where: string): string {
  if (!afterName.startsWith('=')) throw new StartupError(`${where} must be followed by "="`);
  const text = afterName.slice(1);
  const value = text.trim();
  if (/^[“”„‘’].*[“”‘’]/s.test(value)) {
    throw new StartupError(`${where} has typographic quotes; use straight ones`);
  }
  if (!/^["']/.test(value)) return text.replace(/\s#.*/s, '').trim();
  const quoted = QUOTED_VALUE.exec(value);
  if (!quoted) throw new StartupError(`${where} must end with the quote that it starts with`);
  return quoted[1] ?? quoted[2] ?? '';
}
