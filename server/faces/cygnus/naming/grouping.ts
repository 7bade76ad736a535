import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { EntityKey } from '../../../../db/context-records.js';
import { compilePattern, PatternBudget } from '../../../context/pattern.js';
import { notFound } from '../errors.js';
import { type ManagementRoute, managementRoutes } from '../route.js';
import type { Stored } from '../stored.js';

const FIELDS = { entityId: 'id', entityType: 'type', servicePath: 'servicePath' } as const;

export interface GroupingRule {
  id: number;
  fields: (keyof typeof FIELDS)[];
  regex: string;
  destination: string;
  fiware_service_path: string;
}

export interface GroupingRules {
  /** No id is used again. */
  lastId: number;
  rules: readonly GroupingRule[];
}

/** Gives the first rule that matches. */
export type Grouper = (key: EntityKey) => GroupingRule | undefined;

export function compileGrouping({ rules }: GroupingRules): Grouper {
  const options = { isWhole: true, budget: new PatternBudget() };
  const matchers = rules.map(({ regex }) => compilePattern(regex, 'regex', options));
  return (key) =>
    rules.find(({ fields }, at) => matchers[at]!(fields.map((name) => key[FIELDS[name]]).join('')));
}

const ID = Joi.number().integer();
const RULE = Joi.object({
  // A rule that was read can be sent back.
  id: Joi.any().strip(),
  fields: Joi.array()
    .items(Joi.string().valid(...Object.keys(FIELDS)))
    .min(1)
    .unique()
    .required(),
  regex: Joi.string().required(),
  destination: Joi.string().max(256).required(),
  fiware_service_path: Joi.string().max(256).allow('').required(),
}).required();

export function groupingRoutes(stored: Stored<GroupingRules, Grouper>): ServerRoute[] {
  const paths = ['/v1/groupingrules'];

  function replace(id: number, by: GroupingRule[]): Promise<void> {
    return stored.change(({ lastId, rules }) => {
      if (!rules.some((rule) => rule.id === id)) throw notFound(`There is no grouping rule ${id}`);
      return { lastId, rules: rules.flatMap((rule) => (rule.id === id ? by : rule)) };
    });
  }

  const save: ManagementRoute['handler'] = async ({ query, payload }) => {
    const [id, given] = [query.id as number | undefined, payload as Omit<GroupingRule, 'id'>];
    if (id !== undefined) await replace(id, [{ id, ...given }]);
    else {
      await stored.change(({ lastId, rules }) => ({
        lastId: lastId + 1,
        rules: [...rules, { id: lastId + 1, ...given }],
      }));
    }
    return {};
  };

  const saving = { paths, body: RULE, handler: save };
  const naming = { id: ID.required() };
  return managementRoutes(
    {
      method: 'GET',
      paths,
      description: 'The grouping rules, in the order in which they are tried',
      handler: () => ({ grouping_rules: stored.value.rules }),
    },
    {
      ...saving,
      method: 'POST',
      description: 'Adds or replaces a grouping rule',
      query: { id: ID },
    },
    { ...saving, method: 'PUT', description: 'Replaces a grouping rule', query: naming },
    {
      method: 'DELETE',
      paths,
      description: 'Removes a grouping rule',
      query: naming,
      handler: ({ query }) => replace(query.id as number, []).then(() => ({})),
    },
  );
}
