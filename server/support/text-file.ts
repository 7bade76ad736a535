import { isUtf8 } from 'node:buffer';
import { InputError } from './errors.js';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/**
 * Reads text as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark.
 * Throws an `InputError` for anything else, since a legacy code page can only be guessed.
 */
export function decodeText(bytes: Buffer): string {
  const encoding = detectEncoding(bytes);
  try {
    // A tool that does not know of the mark puts a second in front; the decoder drops only one.
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/^\uFEFF+/, '');
  } catch {
    const fault =
      encoding === 'utf-8'
        ? `Line ${firstInvalidLine(bytes)} is not valid UTF-8`
        : 'The text starts as UTF-16 but does not go on so';
    throw new InputError(`${fault}; save the text as UTF-8`);
  }
}

function detectEncoding(bytes: Buffer): Encoding {
  if (bytes.length < 2) return 'utf-8';
  if (bytes.length >= 4 && [0xfffe0000, 0x0000feff].includes(bytes.readUInt32BE(0))) {
    throw new InputError('The text is UTF-32; save it as UTF-8');
  }
  const [first, second] = bytes;
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  // With no mark: the formats that Scampi reads start with ASCII, and never hold a NUL.
  if (first !== 0 && second === 0) return 'utf-16le';
  if (first === 0 && second !== 0) return 'utf-16be';
  return 'utf-8';
}

function firstInvalidLine(bytes: Buffer): number {
  for (let line = 1, start = 0; ; line++) {
    const end = bytes.indexOf('\n', start);
    if (end < 0 || !isUtf8(bytes.subarray(start, end))) return line;
    start = end + 1;
  }
}
