import { randomUUID } from 'node:crypto';
import type { Json } from '../../../../db/context-records.js';
import { parseMailbox } from '../../../../workers/channels/addresses.js';
import type { Mail } from '../../../../workers/channels/mail.js';
import {
  type ChannelSettings,
  NO_SMTP,
  type SmtpSettings,
} from '../../../../workers/channels/settings.js';
import type { JsonObject } from '../../../context/ngsi/syntax.js';
import { fillHtml, fillLine, fillText, hasMacro } from '../../../context/substitution.js';
import { InputError } from '../../../support/errors.js';
import { hiding, hostAndPort, type OwnChannels, portOf, secretOf } from './own-channel.js';
import { isHtml, objectOf, optionalText, requiredText } from './reading.js';
import { checkRecipients, type RecipientForm, recipientsOf } from './recipients.js';
import type { ActionKind, Firing, StoredAction } from './types.js';

const MAX_SUBJECT_LENGTH = 900;
/** Of the copies for all recipients together. */
const MAX_MAIL_LENGTH = 8 * 1024 * 1024;
const NO_SENDER = 'from must be one mail address';

const ADDRESSES: RecipientForm = {
  separator: /[,;]/,
  expected: 'one mail address',
  fits: (text) => !!parseMailbox(text),
};

export function emailKind(own: OwnChannels, channels: ChannelSettings): ActionKind {
  return {
    read({ template, parameters }, before) {
      objectOf(parameters, 'parameters', ['to', 'from', 'subject', 'smtp']);
      requiredText(template, 'template');
      checkRecipients(parameters.to, ADDRESSES);
      optionalText(parameters.subject, 'subject');
      const from = requiredText(parameters.from, 'from');
      if (!hasMacro(from) && !parseMailbox(from)) throw new InputError(NO_SENDER);
      if (parameters.smtp === undefined || parameters.smtp === null) return { parameters };
      const given = objectOf(parameters.smtp, 'smtp', ['host', 'port', 'secure', 'auth']);
      const sealed = own.seal({ smtp: readSmtp(given, own, before) });
      const auth = given.auth && hiding(given.auth as JsonObject, 'pass');
      return { parameters: { ...parameters, smtp: { ...given, auth } as Json }, sealed };
    },
    warning: ({ sealed }) => (sealed || channels.smtp ? undefined : NO_SMTP),
    messages(stored, firing) {
      const { recipients, ...mail } = mailOf(stored, firing);
      const messageId = `<${randomUUID()}@${mail.from.address.split('@')[1]}>`;
      const date = new Date(firing.time).toISOString();
      const host = stored.sealed && hostAndPort(stored.parameters.smtp as { host: string });
      return recipients.map((recipient) => ({
        // A mailbox that is full holds up no other.
        destination: own.destination('smtp', host, stored.sealed, recipient),
        body: JSON.stringify({ recipient, ...mail, messageId, date } satisfies Mail),
      }));
    },
    preview(stored, firing) {
      const { recipients, from, subject, text, html } = mailOf(stored, firing);
      return { from: from.address, to: recipients, subject, ...(html ? { html } : { text }) };
    },
  };
}

function mailOf({ template = '', parameters }: StoredAction, { values }: Firing) {
  const line = (key: string): string => fillLine(optionalText(parameters[key], key) ?? '', values);
  const from = parseMailbox(line('from'));
  if (!from) throw new InputError(NO_SENDER);
  const recipients = recipientsOf(parameters.to, values, ADDRESSES);
  const html = isHtml(template) ? fillHtml(template, values) : undefined;
  const text = html === undefined ? fillText(template, values) : undefined;
  if ((html ?? text!).length * recipients.length > MAX_MAIL_LENGTH) {
    throw new InputError(`The copies of the mail have more than ${MAX_MAIL_LENGTH} characters`);
  }
  const to = recipients.flatMap((one) => parseMailbox(one) ?? []);
  const subject = line('subject').slice(0, MAX_SUBJECT_LENGTH);
  return { recipients, from, to, subject, text, html };
}

const placeOf = ({ smtp }: ChannelSettings): unknown => [smtp?.host, smtp?.port, smtp?.secure];

function readSmtp(given: JsonObject, own: OwnChannels, before: readonly StoredAction[]) {
  const secure = [false, true].find((one) =>
    [one, `${one}`].includes((given.secure ?? false) as string),
  );
  if (secure === undefined) throw new InputError('smtp.secure must be true or false');
  const host = own.host(given.host, 'smtp.host');
  const smtp: SmtpSettings = { host, port: portOf(given.port, 'smtp.port'), secure };
  if (given.auth === undefined || given.auth === null) return smtp;
  const auth = objectOf(given.auth, 'smtp.auth', ['user', 'pass']);
  const kept = own.kept(before, placeOf({ smtp }), placeOf)?.smtp?.auth;
  const user = requiredText(secretOf(auth.user, undefined, 'smtp.auth.user'), 'smtp.auth.user');
  const pass = requiredText(secretOf(auth.pass, kept?.pass, 'smtp.auth.pass'), 'smtp.auth.pass');
  return { ...smtp, auth: { user, pass } };
}
