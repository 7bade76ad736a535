// The calls under way: each gets one answer, and there are only so many.
import { Message, MessageFlag } from '@jellybrick/dbus-next';
import type { Logger } from '../../../support/logger.js';
import type { Result } from './dispatch.js';
import { standardError } from './errors.js';
import { MAX_CALL_BYTES, OVERSIZE_FLAG } from './intake.js';
import type { Link } from './link.js';
import { carriable, toBody } from './marshal.js';
import { BusError } from './objects.js';

export const MAX_CALLS = 1024;
export const MAX_CALLS_PER_CALLER = 256;
const SMALL_ANSWER_BYTES = 4096;
const MAX_ERROR_LENGTH = 1000;

const congestion = (): BusError =>
  standardError('LimitsExceeded', 'The bus has not yet read the earlier messages');

export class Calls {
  readonly #underWay = new Map<Message, Promise<void>>();
  readonly #countByCaller = new Map<string, number>();

  constructor(
    private readonly run: (call: Message) => Promise<Result>,
    private readonly logger: Logger,
  ) {}

  take(link: Link, call: Message): void {
    const refusal = this.#refusalOf(link, call);
    if (refusal) return this.#fail(link, call, refusal);
    this.#count(call.sender, 1);
    const answered = this.#answer(link, call).finally(() => {
      this.#underWay.delete(call);
      this.#count(call.sender, -1);
    });
    this.#underWay.set(call, answered);
  }

  /** Waits for the present calls to these names, and to the connection's unique name. */
  async answered(names: readonly string[]): Promise<void> {
    for (const [{ destination }, answered] of [...this.#underWay]) {
      if (names.includes(destination) || /^:/.test(destination)) await answered;
    }
  }

  #count(caller: string, step: number): void {
    const count = (this.#countByCaller.get(caller) ?? 0) + step;
    if (count > 0) this.#countByCaller.set(caller, count);
    else this.#countByCaller.delete(caller);
  }

  #refusalOf(link: Link, call: Message): BusError | undefined {
    const past = (limit: string): BusError => standardError('LimitsExceeded', limit);
    if (call.flags & OVERSIZE_FLAG) return past(`A call may have ${MAX_CALL_BYTES} bytes at most`);
    if (this.#underWay.size >= MAX_CALLS) return past(`${MAX_CALLS} calls are under way`);
    if (this.#countByCaller.get(call.sender) === MAX_CALLS_PER_CALLER) {
      return past(`${MAX_CALLS_PER_CALLER} calls of this caller are under way`);
    }
    return link.isCongested ? congestion() : undefined;
  }

  async #answer(link: Link, call: Message): Promise<void> {
    try {
      const { type, value } = await this.run(call);
      const { signature, body, bytes } = toBody(type ? [type] : [], [value]);
      if (link.isCongested && bytes > SMALL_ANSWER_BYTES) throw congestion();
      this.#reply(link, call, Message.newMethodReturn(call, signature, body));
    } catch (error) {
      if (error instanceof BusError) return this.#fail(link, call, error);
      this.logger.error({ err: error, path: call.path, member: call.member }, 'A bus call failed');
      this.#fail(link, call, standardError('Failed', 'An internal error occurred'));
    }
  }

  #fail(link: Link, call: Message, { errorName, message }: BusError): void {
    const text = carriable(message.slice(0, MAX_ERROR_LENGTH));
    this.#reply(link, call, Message.newError(call, errorName, text));
  }

  #reply(link: Link, call: Message, reply: Message): void {
    if (!(call.flags & MessageFlag.NO_REPLY_EXPECTED)) link.send(reply);
  }
}
