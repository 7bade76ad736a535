import type { AccountRecord, AuditRecord, TokenRecord } from '../records.js';
import type { AccountStore, AuditStore } from '../store.js';
import type { ReaderApi } from './reader.js';
import type { Thread } from './thread.js';
import type { WriterApi } from './writer.js';

const parseAll = <Record>(texts: string[]): Record[] =>
  texts.map((text) => JSON.parse(text) as Record);

export function accountStore(writer: Thread<WriterApi>): AccountStore {
  return {
    all: async () => parseAll<AccountRecord>(await writer.call('accounts')),
    save: (account, { endsTokens = false } = {}) => writer.call('saveAccount', account, endsTokens),
    remove: (name) => writer.call('removeAccount', name),
    tokens: async () => parseAll<TokenRecord>(await writer.call('tokens')),
    changeTokens: (added, removedIds) => writer.call('changeTokens', added, removedIds),
  };
}

export function auditStore(writer: Thread<WriterApi>, reader: Thread<ReaderApi>): AuditStore {
  return {
    append: (rows) => writer.call('appendAudit', rows),
    async find(query) {
      const { total, records } = await reader.call('audit', query);
      return { total, rows: parseAll<AuditRecord>(records) };
    },
  };
}
