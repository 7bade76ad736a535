import Boom from '@hapi/boom';
import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { pageOf } from '../../http/paging.js';
import { PAGING, strictQuery } from '../../http/schemas.js';
import { InputError } from '../../support/errors.js';
import { callerOf } from '../access.js';
import {
  CHANGE_REASONS,
  changesSchema,
  MAX_PASSWORD_LENGTH,
  newAccountSchema,
  passwordSchema,
  shownAccount,
} from '../account-fields.js';
import type { AccountChanges, NewAccount } from '../accounts.js';
import { adminAction } from '../action.js';
import { accessRoute, changed, ownAction, type RouteParts, userAction } from './route.js';

const path = '/api/accounts/{name}';

export const accountRoutes = ({ accounts, authenticator }: RouteParts): ServerRoute[] => [
  accessRoute({
    method: 'GET',
    path: '/api/accounts',
    description: 'The accounts, by name',
    enforcer: adminAction('account', 'read'),
    query: strictQuery(PAGING).with('page', 'limit'),
    handle: ({ request, h }) => pageOf(h, accounts.all(), request.query, shownAccount),
  }),

  accessRoute<NewAccount>({
    method: 'POST',
    path: '/api/accounts',
    description: 'Adds an account',
    enforcer: adminAction('account', 'write'),
    body: newAccountSchema.required(),
    async handle(call) {
      const account = await accounts.add(call.body);
      const response = await changed(
        call,
        CHANGE_REASONS.added(account),
        201,
        shownAccount(account),
      );
      return response.location(`/api/accounts/${account.name}`);
    },
  }),

  accessRoute({
    method: 'GET',
    path,
    description: 'One account',
    enforcer: userAction('account', 'read'),
    handle: ({ name }) => shownAccount(accounts.named(name)),
  }),

  accessRoute<AccountChanges>({
    method: 'PATCH',
    path,
    description: 'Changes the given fields of an account',
    enforcer: userAction('account', 'write'),
    body: changesSchema.required(),
    async handle(call) {
      const { name, body } = call;
      const account = await accounts.change(name, body);
      return changed(call, CHANGE_REASONS.changed(name, body), 200, shownAccount(account));
    },
  }),

  accessRoute({
    method: 'DELETE',
    path,
    description: 'Removes an account, with its tokens',
    enforcer: userAction('account', 'write'),
    async handle(call) {
      await accounts.remove(call.name);
      return changed(call, CHANGE_REASONS.removed(call.name), 204);
    },
  }),

  accessRoute<{ password: string; current?: string }>({
    method: 'PUT',
    path: `${path}/password`,
    description: 'Sets the password of an account, and ends its tokens',
    enforcer: userAction('password', 'write'),
    body: Joi.object({
      password: passwordSchema.required(),
      current: Joi.string()
        .max(MAX_PASSWORD_LENGTH)
        .description('The present password; an admin needs none'),
    }).required(),
    async handle(call) {
      const { name, body, request } = call;
      let account = accounts.named(name);
      if (body.current !== undefined) {
        // A 401 would say that the caller's own credentials have ended.
        const wrong = (): Boom.Boom => Boom.forbidden('"current" is not the present password');
        account = await authenticator.checkPassword(
          request,
          { name, password: body.current },
          wrong,
        );
      } else if (accounts.find(callerOf(request).name ?? '')?.role !== 'admin') {
        throw new InputError('"current" is required');
      }
      await accounts.setPassword(account, body.password);
      return changed(call, CHANGE_REASONS.password(name), 204);
    },
  }),

  accessRoute({
    method: 'GET',
    path: '/api/me',
    description: "The caller's account",
    enforcer: ownAction('account', 'read'),
    handle({ request }) {
      const caller = callerOf(request);
      if (caller.kind === 'outside' && caller.name === undefined) {
        return { name: null, role: null, endpoints: [], services: [], externalId: caller.id };
      }
      return shownAccount(accounts.named(caller.name!));
    },
  }),
];
