import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { AuditRecord } from '../../../db/records.js';
import type { AuditQuery, AuditStore } from '../../../db/store.js';
import { querySchema } from '../../http/history/query.js';
import { PAGING } from '../../http/schemas.js';
import { isoMilliseconds, TimeZone } from '../../support/dates.js';
import { adminAction } from '../action.js';
import type { Audit } from '../audit.js';
import { accessRoute } from './route.js';

export interface AuditRouteOptions {
  store: AuditStore;
  /** The IANA zone of a `from` or `to` that has no offset. */
  timeZone: string;
}

const DEFAULT_ROWS = 1000;
const MAX_ROWS = 10_000;

export const auditRoute = (audit: Audit, { store, timeZone }: AuditRouteOptions): ServerRoute =>
  accessRoute({
    method: 'GET',
    path: '/api/audit',
    description: 'Refusals, failed logins and changes to accounts and credentials, newest first',
    enforcer: adminAction('audit', 'read'),
    query: querySchema(['from', 'to'], new TimeZone(timeZone), {
      account: Joi.string().description('Only what this account did or tried'),
      limit: PAGING.limit.max(MAX_ROWS).default(DEFAULT_ROWS).description('Rows in a page'),
      page: PAGING.page.description('Counts from 1'),
    }),
    async handle({ request, h }) {
      const { page = 1, ...query } = request.query as unknown as AuditQuery & { page?: number };
      const offset = Math.min((page - 1) * query.limit, Number.MAX_SAFE_INTEGER);
      await audit.flush();
      const { total, rows } = await store.find({ ...query, offset });
      return h.response(rows.map(shownRow)).header('X-Total-Count', String(total));
    },
  });

function shownRow({ time, reason, ...row }: AuditRecord): object {
  const {
    account = null,
    address = null,
    verb = null,
    path = null,
    action = null,
    status = null,
  } = row;
  return { date: isoMilliseconds(time), account, address, verb, path, action, status, reason };
}
