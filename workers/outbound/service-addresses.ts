import { lookup } from 'node:dns/promises';
import { networkInterfaces } from 'node:os';
import ipaddr from 'ipaddr.js';

const LOOPBACK = ['127.0.0.0/8', '::1/128'];

/** The CIDRs at which a host may answer. One on this machine may listen on all of its addresses. */
export async function rangesOfHost(host: string): Promise<string[]> {
  const found = await lookup(host, { all: true }).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOTFOUND') return [];
    throw error;
  });
  const own = Object.values(networkInterfaces()).flatMap((addresses = []) =>
    addresses.map(rangeOf),
  );
  const isOwn = (one: { address: string }): boolean =>
    own.includes(rangeOf(one)) ||
    ['loopback', 'unspecified'].includes(ipaddr.process(one.address).range());
  return [...found.map(rangeOf), ...(found.some(isOwn) ? [...LOOPBACK, ...own] : [])];
}

function rangeOf({ address }: { address: string }): string {
  const parsed = ipaddr.process(address.split('%')[0]!);
  return `${parsed.toString()}/${parsed.kind() === 'ipv4' ? 32 : 128}`;
}
