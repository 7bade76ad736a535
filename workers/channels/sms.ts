import type { Channel } from '../delivery/channel.js';
import type { Failure, Message } from '../delivery/job.js';
import { parsePhoneNumber } from './addresses.js';
import { failureOf, refusal, type SendOne, sendInTurn } from './in-turn.js';
import { type Outlet, settingsFor } from './outlet.js';
import { NO_SMS, type SmsSettings } from './settings.js';

/** The body of a delivery. It is on disk. */
export interface Sms {
  to: string;
  message: string;
}

export type SendSms = (sms: Sms, message: Message) => Promise<Failure | undefined>;

/** Over SMPP or HTTP, as the settings are at the time of sending. */
export function smsChannel(outlet: Outlet): Channel {
  return {
    async send(batch) {
      const { sms, smpp } = settingsFor(batch, outlet);
      if (smpp) {
        const session = new (await import('./smpp.js')).SmppSession(smpp, outlet);
        const result = await sendInTurn(batch.messages, outlet, checked(session.send));
        await session.close();
        return result;
      }
      if (!sms) return { delivered: 0, failure: { reason: NO_SMS } };
      return sendInTurn(batch.messages, outlet, checked(overHttp(sms, outlet)));
    },
  };
}

function checked(send: SendSms): SendOne {
  return async (message) => {
    const sms = JSON.parse(message.body) as Sms;
    const to = parsePhoneNumber(sms.to);
    return to ? send({ ...sms, to }, message) : refusal('The recipient is not one phone number');
  };
}

function overHttp({ URL: url, API_KEY, API_SECRET, from }: SmsSettings, outlet: Outlet): SendSms {
  return async ({ to, message }, { messageId, call }) => {
    const headers = {
      ...call?.headers,
      'content-type': 'application/json',
      'webhook-id': messageId,
      ...(API_KEY && { API_KEY }),
      ...(API_SECRET && { API_SECRET }),
    };
    const body = JSON.stringify({ to: [`tel:${to}`], message, from });
    return failureOf(await outlet.client.send({ method: 'POST', url, headers, body }));
  };
}
