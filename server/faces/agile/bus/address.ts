// The "Server Addresses" of the D-Bus specification, as far as a client can dial them.

// What fits `sun_path` on Linux.
const MAX_SOCKET_BYTES = 107;
// The library splits an address at these, and knows no escape for them.
const UNUSABLE = /[\p{Cc}:,;]/u;
// Older ones pad the name of an abstract socket, and so never find a daemon's.
const DIALS_ABSTRACT = parseInt(process.versions.node) >= 22;

function parseKeys(text: string): Map<string, string> | undefined {
  const keys = new Map<string, string>();
  for (const pair of text.split(',')) {
    const [, key, escaped] = /^([a-z]+)=(.+)$/.exec(pair) ?? [];
    if (key === undefined || escaped === undefined || keys.has(key)) return undefined;
    try {
      keys.set(key, decodeURIComponent(escaped));
    } catch {
      return undefined;
    }
  }
  // It names one run of the daemon, and Scampi outlasts that.
  keys.delete('guid');
  return [...keys.values()].some((value) => UNUSABLE.test(value)) ? undefined : keys;
}

function parseOne(text: string): string | undefined {
  const [, transport, rest = ''] = /^(unix|tcp):(.*)$/.exec(text) ?? [];
  const keys = parseKeys(rest);
  if (!keys) return undefined;
  if (transport === 'unix') {
    const key = DIALS_ABSTRACT && keys.has('abstract') ? 'abstract' : 'path';
    const socket = keys.get(key);
    if (keys.size > 1 || !socket || Buffer.byteLength(socket) > MAX_SOCKET_BYTES) return undefined;
    // Node would take a name of digits for a TCP port.
    return `unix:${key}=${key === 'path' && !socket.includes('/') ? './' : ''}${socket}`;
  }
  if (keys.get('family') === 'ipv4') keys.delete('family');
  const { host = 'localhost', port = '', ...others } = Object.fromEntries(keys);
  const isPort = /^[1-9]\d*$/.test(port) && Number(port) <= 65535;
  if (!isPort || !/^[\w.-]+$/.test(host) || Object.keys(others).length > 0) return undefined;
  return `tcp:host=${host},port=${port}`;
}

/** The addresses to try in turn, with no escapes left; `undefined` where one is wrong. */
export function parseBusAddresses(text: string): string[] | undefined {
  const addresses = text.split(';').filter(Boolean).map(parseOne);
  return addresses.length > 0 && addresses.every((one) => one !== undefined)
    ? addresses
    : undefined;
}
