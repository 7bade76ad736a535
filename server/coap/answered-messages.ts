import type { Clock } from '../support/clock.js';
import type { Fingerprint } from './fingerprint.js';
import { type Content, EXCHANGE_LIFETIME_MS, isSuccess } from './message.js';

/**
 * A slot is the two hashes, the message id below the second of its answer, and the number of the
 * answer; 0 marks it free.
 */
const SLOT_WORDS = 4;
const FIRST_SLOTS = 2 ** 10;
const MAX_SLOTS = 2 ** 21;
const MAX_LOAD = 0.7;
const ID_MASK = 0xffff;
/** Past this many shared answers a refusal is kept without its words, which a peer can vary. */
const MAX_SHARED_ANSWERS = 4096;

/** A hash table in one typed array: a million messages cost the garbage collector nothing. */
class Generation {
  #slots = new Int32Array(FIRST_SLOTS * SLOT_WORDS);
  #count = 0;
  readonly #answers: Content[] = [];
  /** Most answers are a bare code or a usual refusal, and share one entry. */
  readonly #shared = new Map<string, number>();

  constructor(readonly since: number) {}

  get isFull(): boolean {
    return this.#count >= MAX_SLOTS * MAX_LOAD;
  }

  get({ high, low, messageId }: Fingerprint, now: number): Content | undefined {
    const at = this.#find(high, low, messageId);
    const number = this.#slots[at + 3]!;
    const answeredAt = this.since + 1000 * (this.#slots[at + 2]! >> 16);
    const isKnown = number !== 0 && now <= answeredAt + EXCHANGE_LIFETIME_MS;
    return isKnown ? this.#answers[number - 1] : undefined;
  }

  add({ high, low, messageId }: Fingerprint, answer: Content, now: number): void {
    if (this.#count++ > (this.#slots.length / SLOT_WORDS) * MAX_LOAD) this.#grow();
    const second = Math.ceil(Math.max(0, now - this.since) / 1000);
    this.#put(high, low, messageId | (second << 16), this.#numberOf(answer));
  }

  #numberOf(answer: Content): number {
    const { code, locationPath, block1, payload } = answer;
    if (locationPath || block1 || (payload && isSuccess(code))) return this.#answers.push(answer);
    const key = payload ? `${code} ${payload.toString()}` : code;
    const known = this.#shared.get(key);
    if (known) return known;
    if (payload && this.#shared.size >= MAX_SHARED_ANSWERS) return this.#numberOf({ code });
    const number = this.#answers.push(answer);
    this.#shared.set(key, number);
    return number;
  }

  #put(high: number, low: number, stampedId: number, answerNumber: number): void {
    const at = this.#find(high, low, stampedId & ID_MASK);
    this.#slots[at] = high;
    this.#slots[at + 1] = low;
    this.#slots[at + 2] = stampedId;
    this.#slots[at + 3] = answerNumber;
  }

  /** The slot that holds the message, or else the free one where it belongs. */
  #find(high: number, low: number, messageId: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let at = Math.imul(low, SLOT_WORDS) & mask;
    while (slots[at + 3] !== 0) {
      if (slots[at] === high && slots[at + 1] === low && (slots[at + 2]! & ID_MASK) === messageId)
        break;
      at = (at + SLOT_WORDS) & mask;
    }
    return at;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(old.length * 2);
    for (let at = 0; at < old.length; at += SLOT_WORDS) {
      if (old[at + 3] !== 0) this.#put(old[at]!, old[at + 1]!, old[at + 2]!, old[at + 3]!);
    }
  }
}

/**
 * The answers to recent messages, so that a copy gets the same one (RFC 7252 §4.5). A message is
 * remembered for an exchange's lifetime, or until 1.4 million more have come; and no longer, since
 * a device that has restarted may send the very same Register.
 */
export class AnsweredMessages {
  readonly #clock: Clock;
  #young: Generation;
  #old: Generation;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#young = new Generation(clock.now());
    this.#old = new Generation(clock.now() - EXCHANGE_LIFETIME_MS);
  }

  get(message: Fingerprint): Content | undefined {
    const now = this.#clock.now();
    return this.#young.get(message, now) ?? this.#old.get(message, now);
  }

  /** Takes back a message that was answered before the start. */
  restore(message: Fingerprint, answer: Content, answeredAt: number): void {
    this.#old.add(message, answer, Math.min(answeredAt, this.#young.since));
  }

  add(message: Fingerprint, answer: Content): void {
    const now = this.#clock.now();
    if (now - this.#young.since >= EXCHANGE_LIFETIME_MS || this.#young.isFull) {
      this.#old = this.#young;
      this.#young = new Generation(now);
    }
    this.#young.add(message, answer, now);
  }
}
