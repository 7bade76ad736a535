import { createHash } from 'node:crypto';
import type { EntityKey } from '../../../../db/context-records.js';
import type { GroupingRule } from './grouping.js';

/** PostgreSQL's limit, and one below MySQL's. */
const MAX_LENGTH = 63;
const HASH_LENGTH = 8;

export function withHash(name: string, of: string): string {
  const hash = createHash('sha256').update(of).digest('hex').slice(0, HASH_LENGTH);
  return `${name.slice(0, MAX_LENGTH - HASH_LENGTH - 1)}_${hash}`;
}

/** Only `a-z0-9_`, so that it is a name in SQL and in a file path alike. */
export function safeName(text: string): string {
  const name = text.toLowerCase().replace(/[^a-z0-9_]/gu, '_');
  return name.length > MAX_LENGTH ? withHash(name, name) : name;
}

export function tableName(key: EntityKey, dataModel: string, rule?: GroupingRule): string {
  const path = (rule?.fiware_service_path ?? key.servicePath).replace(/^\//, '');
  const parts = [path];
  if (rule) parts.push(rule.destination);
  else if (dataModel === 'dm-by-entity') parts.push(key.id, key.type);
  else if (dataModel === 'dm-by-entity-type') parts.push(key.type);
  return safeName(parts.filter(Boolean).join('_') || 'root');
}
