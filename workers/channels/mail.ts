import { once } from 'node:events';
import MailComposer from 'nodemailer/lib/mail-composer';
import SMTPConnection from 'nodemailer/lib/smtp-connection';
import type { Channel } from '../delivery/channel.js';
import type { BatchResult, Failure, Message } from '../delivery/job.js';
import { Slots } from '../delivery/slots.js';
import { type Mailbox, parseMailbox } from './addresses.js';
import { Connection } from './connection.js';
import { refusal, sendInTurn } from './in-turn.js';
import { type Outlet, settingsFor } from './outlet.js';
import { NO_SMTP, type SmtpSettings } from './settings.js';

/** The body of a delivery. It is on disk. */
export interface Mail {
  /** Each has a delivery of its own, so a retry reaches nobody twice. */
  recipient: string;
  from: Mailbox;
  to: Mailbox[];
  subject: string;
  text?: string;
  html?: string;
  /** The same for all recipients and tries. */
  messageId: string;
  date: string;
}

/** Mail servers turn away a client with many. */
const CONNECTIONS_PER_SERVER = 4;
const MAX_REASON_LENGTH = 200;
/** RFC 4954 §6: the login is wrong or missing, which a setting can mend. */
const LOGIN_CODES = [530, 534, 535, 538];

export function mailChannel(outlet: Outlet): Channel {
  const slots = new Slots(CONNECTIONS_PER_SERVER);
  return {
    async send(batch) {
      const { smtp } = settingsFor(batch, outlet);
      if (!smtp) return { delivered: 0, failure: { reason: NO_SMTP } };
      return slots.use(`${smtp.host} ${smtp.port}`, () => sendAll(batch.messages, smtp, outlet));
    },
  };
}

async function sendAll(all: Message[], smtp: SmtpSettings, outlet: Outlet): Promise<BatchResult> {
  const { host, secure = false, port = secure ? 465 : 25, auth } = smtp;
  let session: { connection: Connection; client: SMTPConnection } | undefined;

  function ask(begin: (client: SMTPConnection, done: (error?: Error | null) => void) => void) {
    const { connection, client } = session!;
    return connection.step(
      new Promise<void>((resolve, reject) => {
        begin(client, (error) => (error ? reject(error) : resolve()));
      }),
    );
  }

  async function open(): Promise<void> {
    const connection = await Connection.open(host, port, outlet);
    const client = new SMTPConnection({ connection: connection.socket, host, port, secure });
    client.on('error', (error: Error) => connection.fail(error));
    session = { connection, client };
    await ask((_, done) => client.connect(done));
    if (auth) await ask((_, done) => client.login({ ...auth }, done));
  }

  const result = await sendInTurn(all, outlet, async ({ body }) => {
    const { recipient, date, ...mail } = JSON.parse(body) as Mail;
    const to = parseMailbox(recipient)?.address;
    if (!to) return refusal('The recipient is not one mail address');
    const raw = await new MailComposer({ ...mail, date: new Date(date) }).compile().build();
    try {
      if (!session) await open();
      await ask((client, done) => client.send({ from: mail.from.address, to: [to] }, raw, done));
      return undefined;
    } catch (error) {
      return failureOf(error as SmtpError);
    }
  });
  if (session) {
    const { connection, client } = session;
    const ended = once(client, 'end');
    client.quit();
    await connection.close(ended);
    client.close();
  }
  return result;
}

type SmtpError = Error & { code?: string; response?: string; responseCode?: number };

/** Throws an error that is no answer of the server. */
function failureOf(error: SmtpError): Failure {
  const { code, response = '', responseCode } = error;
  if (!responseCode) throw error;
  const isLogin = code === 'EAUTH' || LOGIN_CODES.includes(responseCode);
  // The answer to a login may repeat it.
  if (isLogin) return { reason: `The mail server refused the login with ${responseCode}` };
  const answer = response.replace(/\p{Cc}+/gu, ' ').slice(0, MAX_REASON_LENGTH);
  const reason = `The mail server answered ${answer}`;
  const isAboutMessage = code === 'EENVELOPE' || code === 'EMESSAGE';
  return isAboutMessage && responseCode >= 500 ? refusal(reason) : { reason };
}
