import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import type Joi from 'joi';
import { openSqliteStore } from '../../db/sqlite/store.js';
import type { Store } from '../../db/store.js';
import {
  CHANGE_REASONS,
  changesSchema,
  nameSchema,
  passwordSchema,
  type ShownAccount,
  shownAccount,
} from '../enforcer/account-fields.js';
import { type AccountChanges, Accounts, ADMIN_NAME } from '../enforcer/accounts.js';
import { makePassword } from '../enforcer/password.js';
import {
  ConflictError,
  InputError,
  NotFoundError,
  StartupError,
  UnavailableError,
} from '../support/errors.js';
import { type Context, contextOfProcess } from './context.js';
import { openDatabase } from './database.js';
import { readPassword } from './password-input.js';

interface Options {
  role?: string;
  endpoints?: string[];
  services?: string[];
  externalId?: string;
  generate?: true;
  json?: true;
}

interface Work {
  accounts: Accounts;
  /** Prints a change that has been made, and audits it. */
  report: (reason: string) => Promise<void>;
}

const GENERATE = [
  '--generate',
  'make up the password and show it; else it is asked for, or read from stdin',
] as const;
const FOR_THE_USER = [InputError, NotFoundError, ConflictError, UnavailableError];

export function accountCommand(): Command {
  const account = new Command('account').description(
    'Manage the accounts in the data folder, while no server runs, or in PostgreSQL',
  );
  account
    .command('list')
    .description('List the accounts')
    .option('--json', 'print them as the API does')
    .action(({ json }: Options) =>
      withAccounts(({ accounts }) => {
        const shown = accounts.all().map(shownAccount);
        console.log(json ? JSON.stringify(shown, undefined, 2) : table(shown));
      }),
    );
  withFields(account.command('add <name>').description('Add an account; needs --role'))
    .option(...GENERATE)
    .action((name: string, options: Options) =>
      withAccounts((work) => add(work, name, options), { mayCreate: true }),
    );
  account
    .command('password <name>')
    .description('Set a password, also in place of a lost one, and end the tokens of the account')
    .option(...GENERATE)
    .action((name: string, options: Options) =>
      withAccounts(
        async ({ accounts, report }) => {
          const found = accounts.named(name);
          await withPassword(options, (password) => accounts.setPassword(found, password));
          await report(CHANGE_REASONS.password(name));
        },
        { name },
      ),
    );
  withFields(
    account.command('change <name>').description('Change the given fields of an account'),
  ).action((name: string, options: Options) =>
    withAccounts(
      async ({ accounts, report }) => {
        const changes = changesIn(options);
        await accounts.change(name, changes);
        await report(CHANGE_REASONS.changed(name, changes));
      },
      { name },
    ),
  );
  account
    .command('remove <name>')
    .description('Remove an account, with its tokens')
    .action((name: string) =>
      withAccounts(
        async ({ accounts, report }) => {
          await accounts.remove(name);
          await report(CHANGE_REASONS.removed(name));
        },
        { name },
      ),
    );
  return account;
}

function withFields(command: Command): Command {
  const globs = (text: string, earlier: string[] = []): string[] => [
    ...earlier,
    ...text
      .split(/[,;]/)
      .map((glob) => glob.trim())
      .filter(Boolean),
  ];
  return command
    .option('--role <role>', 'admin, operator or viewer')
    .option(
      '--endpoints <globs>',
      "the endpoints that it reaches, such as 'HOP*,lamp-?'; '' for none",
      globs,
    )
    .option('--services <globs>', 'the FIWARE services that it reaches, likewise', globs)
    .option('--external-id <id>', "its id at the user-info service; '' for none");
}

async function add({ accounts, report }: Work, name: string, options: Options): Promise<void> {
  checked(nameSchema.label('name'), name);
  if (options.role === undefined) throw new InputError('Give --role: admin, operator or viewer');
  const { role, ...changes } = changesIn(options);
  if (accounts.find(name)) throw new ConflictError(`The name ${name} is taken`);
  const added = await withPassword(options, (password) =>
    accounts.add({ ...changes, name, role: role!, password }),
  );
  await report(CHANGE_REASONS.added(added));
}

function changesIn({ role, endpoints, services, externalId }: Options): AccountChanges {
  const fields = { role, endpoints, services, externalId: externalId === '' ? null : externalId };
  if (Object.values(fields).every((value) => value === undefined)) {
    throw new InputError('Give --role, --endpoints, --services or --external-id');
  }
  return checked(changesSchema, fields);
}

async function withPassword<Result>(
  { generate }: Options,
  save: (password: string) => Promise<Result>,
): Promise<Result> {
  const password = generate ? makePassword() : await readPassword();
  const result = await save(checked(passwordSchema.label('password'), password));
  if (generate) console.log(`Shown only once, its password: ${password}`);
  return result;
}

function checked<Value>(schema: Joi.Schema<Value>, value: unknown): Value {
  const result = schema.validate(value);
  if (result.error) throw new InputError(result.error.message);
  return result.value;
}

async function withAccounts(
  work: (work: Work) => Promise<void> | void,
  { mayCreate = false, name = '' } = {},
): Promise<void> {
  const context = contextOfProcess();
  const store = await openStore(context, mayCreate);
  async function report(reason: string): Promise<void> {
    console.log(reason);
    await store.audit.append([{ time: context.clock.now(), reason: `scampi account: ${reason}` }]);
  }
  try {
    await work({ accounts: await Accounts.load(store.accounts), report });
    if (name === ADMIN_NAME && context.settings.adminPassword) {
      console.error(
        `At each start, SCAMPI_ADMIN_PASSWORD makes ${name} an admin with that password`,
      );
    }
  } catch (error) {
    throw FOR_THE_USER.some((kind) => error instanceof kind)
      ? new StartupError((error as Error).message)
      : error;
  } finally {
    await store.close();
  }
}

async function openStore(context: Context, mayCreate: boolean): Promise<Store> {
  const { settings, clock, logger } = context;
  const { dataDir, databaseUrl } = settings;
  if (databaseUrl) return openDatabase(context);
  if (!mayCreate && !existsSync(join(dataDir, 'scampi.db'))) {
    throw new StartupError(
      `${dataDir} holds no data of Scampi; set SCAMPI_DATA_DIR to the server's folder`,
    );
  }
  return openSqliteStore({ dataDir, clock, logger }).catch((error: unknown) => {
    if (!(error instanceof StartupError) || !error.message.startsWith('Another Scampi'))
      throw error;
    throw new StartupError(
      `A server is using the data folder ${dataDir}; stop it first, or use its /api/accounts`,
    );
  });
}

function table(accounts: readonly ShownAccount[]): string {
  const header = ['NAME', 'ROLE', 'ENDPOINTS', 'SERVICES', 'EXTERNAL ID'];
  const rows = accounts.map(({ name, role, endpoints, services, externalId }) =>
    [name, role, endpoints.join(), services.join(), externalId].map((cell) => cell || '-'),
  );
  const lines = [header, ...rows];
  const widths = header.map((_, column) => Math.max(...lines.map((line) => line[column]!.length)));
  return lines
    .map((line) =>
      line
        .map((cell, column) => cell.padEnd(widths[column]!))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
