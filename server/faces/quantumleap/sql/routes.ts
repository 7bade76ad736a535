import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { ContextHistory } from '../../../context/history/history.js';
import { authorize } from '../../../enforcer/access.js';
import { onService } from '../../../enforcer/action.js';
import { jsonBody } from '../../../http/json-body.js';
import { strictQuery } from '../../../http/schemas.js';
import {
  causeOf,
  headerOf,
  scopeOf,
  serviceOf,
  tenantAction,
} from '../../common/fiware-request.js';
import { pauseFor } from '../pacing.js';
import { answer, type Result } from './answer.js';
import { parseStatement } from './parser.js';
import { planOf } from './plan.js';
import { run } from './run.js';
import { excerpt, faultAt, type Literal, type Name } from './statement.js';
import { columnsOf, schemaOf, serviceOfSchema, Tables } from './tables.js';

export const SQL_PATH = '/_sql';

const MAX_ARGS = 1000;

const query = strictQuery({
  types: Joi.boolean().truthy('').description("Adds col_types, with CrateDB's ids of types"),
});

const body = Joi.object({
  stmt: Joi.string().required().description('A SELECT'),
  args: Joi.array()
    .max(MAX_ARGS)
    .items(Joi.string().allow(''), Joi.number().unsafe(), Joi.boolean(), null)
    .empty(null)
    .prefs({ convert: false })
    .messages({ 'array.includes': '{{#label}} must be a string, a number, a boolean or null' })
    .description('A value for each ?'),
}).required();

/** CrateDB's HTTP endpoint, for a small part of SQL. */
export function sqlRoutes(history: ContextHistory): ServerRoute[] {
  const tables = new Tables(history);

  async function select(request: Request): Promise<Result> {
    const { stmt, args } = request.payload as { stmt: string; args?: Literal[] };
    const statement = parseStatement(stmt, args);
    const service = tenantOf(statement.table, request);
    await authorize(request, onService(service, 'read'));
    const { name, at } = statement.table;
    const table = (await tables.of(service)).get(name);
    if (!table) {
      const found = `${schemaOf(service)}.${excerpt(name)}`;
      throw faultAt(at, `expected a table that GET ${SQL_PATH} lists, but found ${found}`);
    }
    const plan = planOf(statement, table);
    const scope = { ...scopeOf(request), service };
    return {
      columns: plan.shown.map(({ label, field }) => ({ ...plan.fields[field], label })),
      rows: await run(plan, { history, scope, pause: pauseFor(request) }),
    };
  }

  async function list(service: string): Promise<Result> {
    const all = await tables.of(service);
    const rows = [...all.keys()]
      .sort()
      .flatMap((name) => columnsOf(all.get(name)!).map((one) => [schemaOf(service), name, one]));
    const labels = ['table_schema', 'table_name', 'column_name'];
    return { columns: labels.map((label) => ({ label })), rows };
  }

  return [
    {
      method: 'POST',
      path: SQL_PATH,
      options: {
        description: "Answers a SELECT on the history, in CrateDB's shape",
        ...jsonBody(body),
        validate: { query },
        plugins: { enforcer: 'deferred' },
      },
      async handler(request, h) {
        causeOf(request);
        return answer(request, h, await select(request));
      },
    },
    {
      method: 'GET',
      path: SQL_PATH,
      options: {
        description: "The tenant's tables and their columns",
        // Only that node hears of the columns that notifications add.
        app: { runsOnLeader: true },
        validate: { query },
        plugins: { enforcer: tenantAction('read') },
      },
      handler: async (request, h) => answer(request, h, await list(serviceOf(request))),
    },
  ];
}

function tenantOf({ qualifiers, at }: Name, request: Request): string {
  // CrateDB's clients name their schema in this header.
  const schema = qualifiers.join('.') || headerOf(request, 'default-schema')?.toLowerCase();
  const service = serviceOfSchema(schema || undefined, serviceOf(request));
  if (service) return service;
  throw faultAt(at, `expected the schema doc, or mt and a tenant, but found ${excerpt(schema!)}`);
}
