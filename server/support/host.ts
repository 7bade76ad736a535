import { isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';

/** What a limit counts a sender by: an IPv4 address, or the /64 that one host of IPv6 has to itself. */
export function hostOf(address: string): string {
  if (!isIPv6(address)) return address;
  return ipaddr.IPv6.parse(address.split('%')[0]!).parts.slice(0, 4).join();
}
