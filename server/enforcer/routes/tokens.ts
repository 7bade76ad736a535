import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { DAY_MS, HOUR_MS, isoMilliseconds, SECOND_MS } from '../../support/dates.js';
import { InputError } from '../../support/errors.js';
import { callerOf } from '../access.js';
import { MAX_PASSWORD_LENGTH, shortText } from '../account-fields.js';
import type { Token } from '../tokens.js';
import { accessRoute, changed, ownAction, type RouteParts, userAction } from './route.js';

const LOGIN_MS = 12 * HOUR_MS;
const MAX_LIFE_SECONDS = (36_500 * DAY_MS) / SECOND_MS;

const path = '/api/accounts/{name}/tokens';
const loginText = Joi.string().max(MAX_PASSWORD_LENGTH).required();

export const tokenRoutes = ({ accounts, authenticator, clock }: RouteParts): ServerRoute[] => [
  accessRoute<{ label?: string; expiresIn?: number } | null | undefined>({
    method: 'POST',
    path,
    description: 'Makes a token with the rights of the account; it is shown only here',
    enforcer: userAction('tokens', 'write'),
    body: Joi.object({
      label: shortText.empty(['', null]).description('What the token is for'),
      expiresIn: Joi.number()
        .integer()
        .min(1)
        .max(MAX_LIFE_SECONDS)
        .empty(null)
        .description('Seconds until it ends; without it, it lasts until revoked'),
    }).allow(null),
    async handle(call) {
      const { label, expiresIn } = call.body ?? {};
      const createdAt = clock.now();
      const expiresAt = expiresIn && createdAt + expiresIn * SECOND_MS;
      const { token, secret } = await accounts.issueToken(accounts.named(call.name), {
        label,
        createdAt,
        expiresAt,
      });
      const reason = `Made the token ${token.id} of ${call.name}`;
      return changed(call, reason, 201, { ...shownToken(token), token: secret });
    },
  }),

  accessRoute({
    method: 'GET',
    path,
    description: 'The tokens and logins of an account that have not ended, oldest first',
    enforcer: userAction('tokens', 'read'),
    handle: ({ name }) =>
      accounts.tokens.live(accounts.named(name).name, clock.now()).map(shownToken),
  }),

  accessRoute({
    method: 'DELETE',
    path: `${path}/{id}`,
    description: 'Revokes a token',
    enforcer: userAction('tokens', 'write'),
    async handle(call) {
      const id = call.request.params.id as string;
      await accounts.revokeToken(call.name, id);
      return changed(call, `Revoked the token ${id} of ${call.name}`, 204);
    },
  }),

  accessRoute<{ name: string; password: string }>({
    method: 'POST',
    path: '/api/login',
    description: 'Gives a token for a name and a password, good for 12 hours',
    enforcer: 'open',
    body: Joi.object({
      name: loginText.description('The name of the account'),
      password: loginText.description('Its password'),
    }).required(),
    async handle({ request, body }) {
      const account = await authenticator.checkPassword(request, body);
      const createdAt = clock.now();
      const expiresAt = createdAt + LOGIN_MS;
      const { secret } = await accounts.issueToken(account, {
        label: 'login',
        isLogin: true,
        createdAt,
        expiresAt,
      });
      return { token: secret, expires: isoMilliseconds(expiresAt) };
    },
  }),

  accessRoute({
    method: 'POST',
    path: '/api/logout',
    description: 'Revokes the token that this request carries',
    enforcer: ownAction('tokens', 'write'),
    async handle(call) {
      const caller = callerOf(call.request);
      if (caller.kind !== 'account' || !caller.tokenId) {
        throw new InputError('There is nothing to revoke: this request carries no token of Scampi');
      }
      await accounts.revokeToken(caller.name, caller.tokenId);
      return changed(call, `Revoked the token ${caller.tokenId} of ${caller.name}`, 204);
    },
  }),
];

function shownToken({ id, label, createdAt, expiresAt }: Token): object {
  const expires = expiresAt === undefined ? null : isoMilliseconds(expiresAt);
  return { id, label: label ?? null, created: isoMilliseconds(createdAt), expires };
}
