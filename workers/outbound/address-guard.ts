import { lookup as systemLookup } from 'node:dns';
import { isIP, isIPv6, type LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { parseUrl } from '../../server/support/url.js';
import { rangesOfHost } from './service-addresses.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Range = [Address, number];

/** The `code` of the error with which `lookup` refuses a name. */
export const ADDRESS_DENIED = 'ADDRESS_DENIED';

/** Where clouds serve a machine's credentials. */
const LINK_LOCAL = ['169.254.0.0/16', 'fe80::/10'].map(parseRange);

/** IPv6 addresses that hold an IPv4 address and can lead to it, with the byte at which it starts. */
const IPV4_CARRIERS = Object.entries({
  '::ffff:0:0/96': 12, // mapped, RFC 4291
  '::/96': 12, // compatible, RFC 4291
  '::ffff:0:0:0/96': 12, // translated, RFC 2765
  '64:ff9b::/96': 12, // NAT64, RFC 6052
  '64:ff9b:1::/48': 12, // a site's own NAT64, RFC 8215, where its prefix has 96 bits
  '2002::/16': 2, // 6to4, RFC 3056
}).map(([cidr, start]) => ({ range: ipaddr.IPv6.parseCIDR(cidr), start }));

const SERVICE = /^(.+) port (\d+)$/;

/** A rule that denies one port of a host. */
export const serviceRule = (host: string, port: number): string => `${host} port ${port}`;

/** Decides which addresses outbound calls may reach. */
export class AddressGuard {
  readonly #rules: readonly string[];
  readonly #denied: Range[];

  /** @param rules CIDRs, and those of `serviceRule`, which hold through `atPort` */
  constructor(rules: readonly string[]) {
    this.#rules = rules;
    this.#denied = rules.filter((rule) => !SERVICE.test(rule)).map(parseRange);
  }

  /** A guard that denies these as well. */
  and(rules: readonly string[]): AddressGuard {
    return new AddressGuard([...this.#rules, ...rules]);
  }

  /** A guard that also denies the present addresses of the services at a port, where there are any. */
  atPort(port: number): Promise<AddressGuard> | undefined {
    const hosts = this.#rules.flatMap((rule) => {
      const [, host, servicePort] = SERVICE.exec(rule) ?? [];
      return Number(servicePort) === port ? [host!] : [];
    });
    if (hosts.length === 0) return undefined;
    return Promise.all(hosts.map(rangesOfHost)).then((ranges) => this.and(ranges.flat()));
  }

  /** Why a host may not be reached. A name passes here, and is checked by `lookup`. */
  refusal(host: string): string | undefined {
    const address = parseLiteral(host);
    if (!address) return undefined;
    for (const reached of reachedThrough(address)) {
      const holds = ([base, bits]: Range): boolean =>
        base.kind() === reached.kind() && reached.match(base, bits);
      const text = reached.toString();
      if (LINK_LOCAL.some(holds)) return `${text} is a link-local address, which is never called`;
      if (this.#denied.some(holds)) return `${text} is denied by SCAMPI_OUTBOUND_DENY`;
    }
    return undefined;
  }

  /** For a socket: it gets only the allowed addresses of a name, so DNS cannot change in between. */
  readonly lookup: LookupFunction = (hostname, options, callback) => {
    systemLookup(hostname, { ...options, all: true }, (error, found) => {
      if (error) return callback(error, []);
      const allowed = found.filter(({ address }) => !this.refusal(address));
      const [first] = allowed;
      if (!first) {
        const refusal = found.map(({ address }) => this.refusal(address)).join('; ');
        callback(Object.assign(new Error(refusal), { code: ADDRESS_DENIED }), []);
      } else if (options.all) callback(null, allowed);
      else callback(null, first.address, first.family);
    });
  };
}

function parseRange(cidr: string): Range {
  const [base, bits] = ipaddr.parseCIDR(cidr);
  const isMapped = base instanceof ipaddr.IPv6 && base.isIPv4MappedAddress() && bits >= 96;
  return isMapped ? [base.toIPv4Address(), bits - 96] : [base, bits];
}

/** Reads a host as a URL does, which knows `0x7f.1`, `2130706433` and the other spellings. */
function parseLiteral(host: string): Address | undefined {
  const zoneless = host.trim().replace(/(?<=:[^%]*)%[^\]]*/, '');
  const url = `http://${isIPv6(zoneless) ? `[${zoneless}]` : zoneless}`;
  const literal = parseUrl(url)?.hostname.replace(/^\[|\]$/g, '') ?? '';
  return isIP(literal) ? ipaddr.parse(literal) : undefined;
}

function reachedThrough(address: Address): Address[] {
  // A connection to the unspecified address goes to loopback.
  if (address.toByteArray().every((byte) => byte === 0)) {
    return [address, ipaddr.parse(address.kind() === 'ipv4' ? '127.0.0.1' : '::1')];
  }
  // ::1 lies among the compatible addresses, but is none.
  if (address instanceof ipaddr.IPv4 || address.range() === 'loopback') return [address];
  const start = IPV4_CARRIERS.find(({ range }) => address.match(range))?.start;
  if (start === undefined) return [address];
  const carried = ipaddr.fromByteArray(address.toByteArray().slice(start, start + 4));
  return [...reachedThrough(carried), address];
}
