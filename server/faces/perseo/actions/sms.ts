import type { Json } from '../../../../db/context-records.js';
import { parsePhoneNumber } from '../../../../workers/channels/addresses.js';
import {
  type ChannelSettings,
  NO_SMS,
  type SmppSettings,
  type SmsSettings,
} from '../../../../workers/channels/settings.js';
import type { Sms } from '../../../../workers/channels/sms.js';
import type { JsonObject } from '../../../context/ngsi/syntax.js';
import { fillText, hasMacro } from '../../../context/substitution.js';
import { InputError } from '../../../support/errors.js';
import { parseUrl } from '../../../support/url.js';
import { hiding, hostAndPort, type OwnChannels, portOf, secretOf } from './own-channel.js';
import { objectOf, requiredText } from './reading.js';
import { checkRecipients, type RecipientForm, recipientsOf } from './recipients.js';
import type { ActionKind, Firing, StoredAction } from './types.js';

/** Fits the 255 parts of an SMS in any alphabet. */
const MAX_TEXT_LENGTH = 16_000;

const NUMBERS: RecipientForm = {
  separator: /\s/,
  expected: 'one phone number',
  fits: (text) => !!parsePhoneNumber(text),
};

export function smsKind(own: OwnChannels, channels: ChannelSettings): ActionKind {
  return {
    read({ template, parameters }, before) {
      const { to, sms, smpp } = objectOf(parameters, 'parameters', ['to', 'sms', 'smpp']);
      requiredText(template, 'template');
      checkRecipients(to, NUMBERS);
      if (sms && smpp) throw new InputError('Give sms or smpp, not both');
      if (smpp) {
        const given = objectOf(smpp, 'smpp', ['host', 'port', 'systemid', 'password', 'from']);
        const sealed = own.seal({ smpp: readSmpp(given, own, before) });
        return { parameters: { to, smpp: hiding(given, 'password') as Json }, sealed };
      }
      if (!sms) return { parameters };
      const given = objectOf(sms, 'sms', ['URL', 'API_KEY', 'API_SECRET', 'from']);
      const sealed = own.seal({ sms: readGateway(given, own, before) });
      return { parameters: { to, sms: hiding(given, 'API_KEY', 'API_SECRET') as Json }, sealed };
    },
    warning: ({ sealed }) => ((sealed ?? channels.sms ?? channels.smpp) ? undefined : NO_SMS),
    messages(stored, firing) {
      const { to, text } = smsOf(stored, firing);
      // One line for a channel, since a centre takes few binds of one account.
      const destination = own.destination('sms', hostOf(stored), stored.sealed);
      return to.map((one) => ({
        destination,
        body: JSON.stringify({ to: one, message: text } satisfies Sms),
        call: { headers: { 'Fiware-Correlator': firing.correlator } },
      }));
    },
    preview: smsOf,
  };
}

function smsOf({ template = '', parameters }: StoredAction, { values }: Firing) {
  const text = fillText(template, values);
  if (text.length > MAX_TEXT_LENGTH) {
    throw new InputError(`The text has more than ${MAX_TEXT_LENGTH} characters`);
  }
  return { to: recipientsOf(parameters.to, values, NUMBERS), text };
}

function hostOf({ parameters: { sms, smpp } }: StoredAction): string | undefined {
  if (smpp) return hostAndPort(smpp as { host: string });
  return sms ? new URL((sms as { URL: string }).URL).host : undefined;
}

/** Headers and SMPP's strings hold no other characters. */
function asciiOf(given: JsonObject, key: string, kept?: string): string | undefined {
  const text = secretOf(given[key], kept, key);
  if (text && !/^[ -~]{1,1000}$/.test(text)) {
    throw new InputError(`${key} must be up to 1000 ASCII characters`);
  }
  return text;
}

function readGateway(given: JsonObject, own: OwnChannels, before: readonly StoredAction[]) {
  const text = requiredText(given.URL, 'sms.URL');
  const url = hasMacro(text) ? undefined : parseUrl(text);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new InputError('sms.URL must be http or https, with no credentials and no macro');
  }
  own.checkAddress(url);
  const kept = own.kept(before, url.href, ({ sms }: ChannelSettings) => sms?.URL)?.sms;
  return {
    URL: url.href,
    API_KEY: asciiOf(given, 'API_KEY', kept?.API_KEY),
    API_SECRET: asciiOf(given, 'API_SECRET', kept?.API_SECRET),
    from: secretOf(given.from, undefined, 'from'),
  } satisfies SmsSettings;
}

function readSmpp(given: JsonObject, own: OwnChannels, before: readonly StoredAction[]) {
  const [host, port] = [own.host(given.host, 'smpp.host'), portOf(given.port, 'smpp.port')];
  const placeOf = ({ smpp }: ChannelSettings): unknown => [smpp?.host, smpp?.port];
  const kept = own.kept(before, [host, port], placeOf)?.smpp;
  return {
    host,
    port,
    systemid: asciiOf(given, 'systemid'),
    password: asciiOf(given, 'password', kept?.password),
    from: asciiOf(given, 'from'),
  } satisfies SmppSettings;
}
