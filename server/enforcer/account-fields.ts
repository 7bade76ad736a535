// An account as it is given and shown, alike by the API and by `scampi account`.
import Joi from 'joi';
import type { Account, AccountChanges } from './accounts.js';
import { MIN_PASSWORD_LENGTH } from './password.js';

export const MAX_PASSWORD_LENGTH = 1024;
const MAX_GLOBS = 1000;
const MAX_TEXT_LENGTH = 255;

/** Its message does not quote the value, which may be a secret. */
const withoutControls = Joi.string()
  .pattern(/^\P{Cc}*$/u)
  .messages({ 'string.pattern.base': '{{#label}} must hold no control character' });

export const shortText = withoutControls.max(MAX_TEXT_LENGTH);

// No URL could name an account "." or "..".
export const nameSchema = Joi.string()
  .pattern(/^(?!\.\.?$)[A-Za-z0-9._@-]{1,64}$/)
  .messages({
    'string.pattern.base': '{{#label}} must be 1 to 64 of A-Z a-z 0-9 . _ @ -, and not . or ..',
  })
  .description('The name of the account');

export const passwordSchema = withoutControls
  .max(MAX_PASSWORD_LENGTH)
  .custom((text: string, helpers) =>
    [...text].length < MIN_PASSWORD_LENGTH
      ? helpers.message({
          custom: `{{#label}} must have ${MIN_PASSWORD_LENGTH} characters or more`,
        })
      : text,
  )
  .description(`${MIN_PASSWORD_LENGTH} characters or more; never shown again`);

const globs = Joi.array().items(shortText).max(MAX_GLOBS);

const CHANGES = {
  role: Joi.string()
    .valid('admin', 'operator', 'viewer')
    .insensitive()
    .description('A viewer reads, an operator also writes, and an admin may do everything'),
  endpoints: globs.description('Globs of the endpoint names that it reaches, such as HOP*'),
  services: globs.description('Globs of the FIWARE services that it reaches, in any letter case'),
  externalId: shortText.allow(null).description('Its id at the user-info service; null for none'),
};

export const changesSchema = Joi.object<AccountChanges>(CHANGES).min(1);

export const newAccountSchema = Joi.object({
  name: nameSchema.required(),
  password: passwordSchema.required(),
  ...CHANGES,
  role: CHANGES.role.required(),
});

export type ShownAccount = Required<AccountChanges & Pick<Account, 'name'>>;

export function shownAccount(account: Account): ShownAccount {
  const { name, role, endpoints = [], services = [], externalId = null } = account;
  return { name, role, endpoints, services, externalId };
}

/** The audit's words for each change. */
export const CHANGE_REASONS = {
  added: (account: Account): string => `Added the account ${account.name}: ${fieldsText(account)}`,
  changed: (name: string, changes: AccountChanges): string =>
    `Changed the account ${name}: ${fieldsText(changes)}`,
  password: (name: string): string => `Set the password of ${name}, and ended its tokens`,
  removed: (name: string): string => `Removed the account ${name}`,
};

function fieldsText({ role, endpoints, services, externalId }: AccountChanges): string {
  return JSON.stringify({ role, endpoints, services, externalId });
}
