import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { OutboundError } from '../outbound/http-client.js';
import { Connection } from './connection.js';
import { refusal } from './in-turn.js';
import type { Outlet } from './outlet.js';
import type { SmppSettings } from './settings.js';
import { MAX_PARTS, smsParts } from './sms-parts.js';
import type { SendSms } from './sms.js';

// The package has no types.
interface Pdu {
  command: string;
  command_status: number;
  isResponse(): boolean;
  response(fields?: object): Pdu;
}
interface Session {
  on(event: 'pdu', listener: (pdu: Pdu) => void): void;
  on(event: 'error', listener: () => void): void;
  send(pdu: Pdu, onResponse?: (response: Pdu) => void): void;
}
const smpp = createRequire(import.meta.url)('smpp') as {
  Session: new (options: { socket: Socket }) => Session;
  PDU: new (command: string, fields: object) => Pdu;
  errors: Record<string, number>;
};

const DEFAULT_PORT = 2775;
const VERSION = 0x34;
const HAS_HEADER = 0x40;
/** SMPP 3.4 §5.1.3: the text's length, the recipient with its type and plan, a final rejection. */
const FINAL_STATUSES = [0x01, 0x0b, 0x50, 0x51, 0x65, 0x66];
const ANSWERED = ['enquire_link', 'deliver_sm', 'data_sm', 'unbind'];

/** Binds as transceiver for its first message. */
export class SmppSession {
  readonly #settings: SmppSettings;
  readonly #outlet: Outlet;
  #link: { connection: Connection; session: Session } | undefined;
  #isBound = false;

  constructor(settings: SmppSettings, outlet: Outlet) {
    this.#settings = settings;
    this.#outlet = outlet;
  }

  readonly send: SendSms = async ({ to, message }, { messageId }) => {
    // The same in each try, so a phone can drop a part that comes twice.
    const reference = createHash('sha256').update(messageId).digest()[0]!;
    const { dataCoding, parts } = smsParts(message, reference);
    if (parts.length > MAX_PARTS) return refusal(`The text takes more than ${MAX_PARTS} parts`);
    if (!this.#isBound) await this.#bind();
    const [source, recipient] = [addressOf(this.#settings.from ?? ''), addressOf(to)];
    for (const part of parts) {
      const status = await this.#ask('submit_sm', {
        source_addr_ton: source.type,
        source_addr_npi: source.plan,
        source_addr: source.text,
        dest_addr_ton: recipient.type,
        dest_addr_npi: recipient.plan,
        destination_addr: recipient.text,
        esm_class: parts.length > 1 ? HAS_HEADER : 0,
        data_coding: dataCoding,
        short_message: part,
      });
      if (status === 0) continue;
      const reason = `The SMS centre answered ${nameOf(status)}`;
      return FINAL_STATUSES.includes(status) ? refusal(reason) : { reason };
    }
    return undefined;
  };

  async close(): Promise<void> {
    await this.#link?.connection.close(this.#isBound ? this.#ask('unbind', {}) : Promise.resolve());
  }

  async #bind(): Promise<void> {
    const { host, port = DEFAULT_PORT, systemid = '', password = '' } = this.#settings;
    const connection = await Connection.open(host, port, this.#outlet);
    const session = new smpp.Session({ socket: connection.socket });
    this.#link = { connection, session };
    session.on('error', () => connection.fail(new OutboundError('The receiver speaks no SMPP')));
    session.on('pdu', (pdu) => {
      if (ANSWERED.includes(pdu.command)) session.send(pdu.response());
    });
    const login = { system_id: systemid, password, interface_version: VERSION };
    const status = await this.#ask('bind_transceiver', login);
    if (status !== 0) throw new OutboundError(`The SMS centre refused the bind: ${nameOf(status)}`);
    this.#isBound = true;
  }

  async #ask(command: string, fields: object): Promise<number> {
    const { connection, session } = this.#link!;
    const answer = await connection.step(
      new Promise<Pdu>((resolve) => session.send(new smpp.PDU(command, fields), resolve)),
    );
    if (answer.command_status !== 0 || answer.command === `${command}_resp`) {
      return answer.command_status;
    }
    throw new OutboundError(`The SMS centre answered ${command} with ${answer.command}`);
  }
}

/** SMPP 3.4 §5.2.5 and §5.2.6: international, unknown or alphanumeric. */
function addressOf(given: string): { type: number; plan: number; text: string } {
  const [, plus, digits] = /^(?:tel:)?(\+?)(\d+)$/.exec(given) ?? [];
  if (digits) return { type: plus ? 1 : 0, plan: 1, text: digits };
  return { type: given ? 5 : 0, plan: 0, text: given };
}

const nameOf = (status: number): string =>
  Object.keys(smpp.errors).find((name) => smpp.errors[name] === status) ?? `status ${status}`;
