// The library parses whatever comes, in a listener of the socket, where a throw ends the process.
import type { Duplex } from 'node:stream';

export const MAX_CALL_BYTES = 2 ** 20;
/** Marks a message whose body was left out for its length. D-Bus gives this flag no meaning. */
export const OVERSIZE_FLAG = 0x80;

const HEADER_BYTES = 16;
const FLAGS_AT = 2;
const BODY_LENGTH_AT = 4;
const LITTLE_ENDIAN = 'l'.charCodeAt(0);

// A bus passes on an `h` that has no descriptor attached. With these it reads as -1.
const NO_DESCRIPTORS = new Proxy([], { get: (_, key) => (key === 'length' ? Infinity : -1) });

/** Relies on the library reading the fixed header of a message, and then all the rest. */
export function guardIntake(socket: Duplex): void {
  const read = socket.read.bind(socket) as (size?: number) => Buffer | null;
  let skippedBytes = 0;

  function readHeader(): Buffer | null {
    const header = read(HEADER_BYTES);
    if (!header) return null;
    const bodyBytes =
      header[0] === LITTLE_ENDIAN
        ? header.readUInt32LE(BODY_LENGTH_AT)
        : header.readUInt32BE(BODY_LENGTH_AT);
    skippedBytes = bodyBytes > MAX_CALL_BYTES ? bodyBytes : 0;
    if (skippedBytes > 0) {
      header.writeUInt32LE(0, BODY_LENGTH_AT);
      header.writeUInt8(header.readUInt8(FLAGS_AT) | OVERSIZE_FLAG, FLAGS_AT);
    }
    return header;
  }

  socket.read = (size?: number): unknown => {
    if (size === undefined || size < HEADER_BYTES) return read(size);
    if (size === HEADER_BYTES) return readHeader();
    const data = read(size + skippedBytes);
    return data && { data, fds: NO_DESCRIPTORS };
  };

  const emit = socket.emit.bind(socket) as (event: string, ...args: unknown[]) => boolean;
  socket.emit = (event: string, ...args: unknown[]): boolean => {
    if (event !== 'readable') return emit(event, ...args);
    try {
      return emit(event);
    } catch (cause) {
      socket.destroy(new Error('The bus sent what is no D-Bus message', { cause }));
      return true;
    }
  };
}
