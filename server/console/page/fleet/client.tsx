import type { VNode } from 'preact';
import { Badge } from '../ui/text.js';

export interface Client {
  endpoint: string;
  address: string;
  lwM2MmVersion: string;
  lifetime: number;
  bindingMode: string;
  registrationDate: string;
  lastUpdate: string;
  asleep: boolean;
  securityMode: string;
}

export const SECURITY_NAMES: Record<string, string> = {
  nosec: 'None',
  psk: 'Pre-shared key',
  rpk: 'Raw public key',
  x509: 'Certificate',
};

export const addressOf = ({ address }: Client): VNode => <code>{address.slice(1)}</code>;

export function State({ client }: { client: Client | null }): VNode {
  if (!client) return <Badge>Not registered</Badge>;
  return client.asleep ? <Badge tone="info">Asleep</Badge> : <Badge tone="good">Online</Badge>;
}
