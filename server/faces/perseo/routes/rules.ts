// The same rules under three paths: plain, visual, and as Perseo's core has them.
import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { JsonObject } from '../../../context/ngsi/syntax.js';
import { parseServicePaths } from '../../../context/tenancy.js';
import { callerOf } from '../../../enforcer/access.js';
import { InputError, NotFoundError } from '../../../support/errors.js';
import { headerOf, placeOf, serviceOf } from '../../common/fiware-request.js';
import type { Draft } from '../rules/book.js';
import {
  amongMany,
  readName,
  type ReadOptions,
  readPlainRule,
  ruleObject,
} from '../rules/plain.js';
import { accountOf, type Definition, type Rule } from '../rules/rule.js';
import { readVisualRule } from '../rules/visual.js';
import { CORE_PATH, perseoRoute, type RouteParts } from './route.js';
import { shownPlain, shownVisual, statusOf } from './shown.js';

const MAX_RULES_AT_ONCE = 1000;

interface View {
  path: string;
  noun: string;
  body: Joi.Schema;
  has: (rule: Rule) => boolean;
  read: (given: JsonObject, options: ReadOptions) => Definition;
  show: (rule: Rule, parts: RouteParts) => object;
}

const PLAIN: View = {
  path: '/rules',
  noun: 'rule',
  body: Joi.any().description('`name`, `text` or `nosignal`, and `action`'),
  has: () => true,
  read: readPlainRule,
  show: shownPlain,
};

const VISUAL: View = {
  path: '/m2m/vrules',
  noun: 'visual rule',
  body: Joi.any().description('`name`, `active` and `cards`'),
  has: ({ visual }) => !!visual,
  read: readVisualRule,
  show: shownVisual,
};

const CORE: View = {
  ...PLAIN,
  path: `${CORE_PATH}/rules`,
  read: (given, options) => readPlainRule(given, { ...options, isActionOptional: true }),
};

const PAGE = Joi.object({
  limit: Joi.number().integer().min(0).description('Absent or 0 for all'),
  offset: Joi.number().integer().min(0),
});

export const ruleRoutes = (parts: RouteParts): ServerRoute[] =>
  [PLAIN, VISUAL, CORE].flatMap((view) => routesOf(view, parts));

function routesOf(view: View, parts: RouteParts): ServerRoute[] {
  const { book, actions } = parts;
  const { path, noun, body } = view;
  const isCore = view === CORE;
  const shown = (rule: Rule): object => ({ ...view.show(rule, parts), ...statusOf(rule, parts) });
  const nameIn = ({ params }: Request): string => (params.name as string).trim();
  function find(request: Request): Rule | undefined {
    const rule = book.find(placeOf(request), nameIn(request));
    return rule && view.has(rule) ? rule : undefined;
  }
  function named(request: Request): Rule {
    const rule = find(request);
    if (!rule) throw new NotFoundError(`There is no ${noun} ${nameIn(request)}`);
    return rule;
  }
  const draftOf = (given: JsonObject, before?: Rule): Draft => ({
    definition: view.read(given, { actions, before }),
    before,
  });
  const replacing = (request: Request, given: JsonObject): Draft =>
    draftOf(given, book.find(placeOf(request), readName(given.name)));
  const save = (request: Request, drafts: () => Draft[]): Promise<Rule[]> =>
    book.save(placeOf(request), accountOf(callerOf(request)), drafts);

  const setMany = perseoRoute({
    ...{ method: 'PUT', path, access: 'write', body },
    description: 'Creates or replaces one rule or an array of them, and removes none',
    async handler(request) {
      const list: unknown[] = [request.payload].flat();
      if (list.length > MAX_RULES_AT_ONCE) {
        throw new InputError(`A request may set ${MAX_RULES_AT_ONCE} rules`);
      }
      const draftAt = (index: number): Draft => replacing(request, ruleObject(list[index]));
      await save(request, () =>
        list.map((_, at) =>
          list.length > 1 ? amongMany(`number ${at + 1}`, () => draftAt(at)) : draftAt(at),
        ),
      );
      return { data: [] };
    },
  });
  return [
    perseoRoute({
      ...{ method: 'POST', path, access: 'write', body },
      description: isCore ? 'Creates or replaces a rule' : `Creates a ${noun}`,
      async handler(request) {
        const given = ruleObject(request.payload);
        const [rule] = await save(request, () => [
          isCore ? replacing(request, given) : draftOf(given),
        ]);
        return { data: shown(rule!) };
      },
    }),
    perseoRoute({
      ...{ method: 'GET', path, access: 'read', query: PAGE },
      description: `The ${noun}s of a service path, oldest first`,
      handler(request) {
        const { limit, offset = 0 } = request.query as Partial<Record<string, number>>;
        const servicePaths = parseServicePaths(headerOf(request, 'fiware-servicepath') || '/');
        const rules = book.list({ service: serviceOf(request), servicePaths }).filter(view.has);
        const data = rules.slice(offset, limit ? offset + limit : undefined).map(shown);
        return { data, count: rules.length };
      },
    }),
    perseoRoute({
      ...{ method: 'GET', path: `${path}/{name}`, access: 'read' },
      description: `A ${noun}, with its last firing and its last error`,
      handler: (request) => ({ data: shown(named(request)) }),
    }),
    perseoRoute({
      ...{ method: 'PUT', path: `${path}/{name}`, access: 'write', body },
      description: isCore ? 'Creates or replaces a rule' : `Replaces a ${noun}`,
      async handler(request) {
        const given = { name: nameIn(request), ...ruleObject(request.payload) };
        const before = isCore ? find : named;
        const [rule] = await save(request, () => [draftOf(given, before(request))]);
        return { data: isCore ? [] : shown(rule!) };
      },
    }),
    perseoRoute({
      ...{ method: 'DELETE', path: `${path}/{name}`, access: 'write' },
      description: `Removes a ${noun}`,
      async handler(request) {
        const rule = await book.remove(() => find(request));
        return { data: rule ? view.show(rule, parts) : [] };
      },
    }),
    ...(isCore ? [setMany] : []),
  ];
}
