import { STATUS_CODES } from 'node:http';
import type { ContextHistory } from '../../context/history/history.js';
import type { Face, FaceParts, Refusal } from '../common/face.js';
import { notifyRoute, versionRoute } from '../common/history-routes.js';
import { grafanaRoutes } from './grafana/routes.js';
import { readingRoutes } from './reading.js';
import { explainSql } from './sql/answer.js';
import { SQL_PATH, sqlRoutes } from './sql/routes.js';
import { upkeepRoutes } from './upkeep.js';

const PREFIX = '/quantumleap';
const STORED = 'Notification successfully processed';

/** QuantumLeap's API on the context history. */
export function quantumleapFace(parts: FaceParts, history: ContextHistory): Face {
  return {
    prefix: PREFIX,
    routes: [
      notifyRoute(history.recorder, { path: '/v2/notify', answer: STORED }),
      notifyRoute(history.recorder, { answer: STORED, tags: ['fallback'] }),
      ...readingRoutes(history),
      ...upkeepRoutes(history, parts.store),
      ...grafanaRoutes(history),
      ...sqlRoutes(history),
      versionRoute,
    ],
    explain: (refusal, { path }) => (path === PREFIX + SQL_PATH ? explainSql : explain)(refusal),
  };
}

function explain({ status, message }: Refusal): { body: object } {
  return { body: { error: STATUS_CODES[status], description: message } };
}
