import type { Clock } from '../support/clock.js';
import type { Fingerprint } from './fingerprint.js';
import { type Content, EXCHANGE_LIFETIME_MS } from './message.js';

/** A slot is the two hashes, the message id and the number of the answer; 0 marks it free. */
const SLOT_WORDS = 4;
const FIRST_SLOTS = 2 ** 10;
const MAX_SLOTS = 2 ** 21;
const MAX_LOAD = 0.7;

/** A hash table in one typed array: a million messages cost the garbage collector nothing. */
class Generation {
  #slots = new Int32Array(FIRST_SLOTS * SLOT_WORDS);
  #count = 0;
  readonly #answers: Content[] = [];
  /** Most answers are a bare code, and share one entry. */
  readonly #bareAnswers = new Map<string, number>();

  get isFull(): boolean {
    return this.#count >= MAX_SLOTS * MAX_LOAD;
  }

  get({ high, low, messageId }: Fingerprint): Content | undefined {
    const number = this.#slots[this.#find(high, low, messageId) + 3]!;
    return number === 0 ? undefined : this.#answers[number - 1];
  }

  add({ high, low, messageId }: Fingerprint, answer: Content): void {
    if (this.#count++ > (this.#slots.length / SLOT_WORDS) * MAX_LOAD) this.#grow();
    this.#put(high, low, messageId, this.#numberOf(answer));
  }

  #numberOf(answer: Content): number {
    if (answer.locationPath || answer.block1 || answer.payload) return this.#answers.push(answer);
    const number = this.#bareAnswers.get(answer.code) ?? this.#answers.push(answer);
    this.#bareAnswers.set(answer.code, number);
    return number;
  }

  #put(high: number, low: number, messageId: number, answerNumber: number): void {
    const at = this.#find(high, low, messageId);
    this.#slots[at] = high;
    this.#slots[at + 1] = low;
    this.#slots[at + 2] = messageId;
    this.#slots[at + 3] = answerNumber;
  }

  /** The slot that holds the message, or else the free one where it belongs. */
  #find(high: number, low: number, messageId: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let at = Math.imul(low, SLOT_WORDS) & mask;
    while (slots[at + 3] !== 0) {
      if (slots[at] === high && slots[at + 1] === low && slots[at + 2] === messageId) break;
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
 * remembered for an exchange's lifetime, or until 1.4 million more have come.
 */
export class AnsweredMessages {
  readonly #clock: Clock;
  #young = new Generation();
  #old = new Generation();
  #youngSince: number;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#youngSince = clock.now();
  }

  get(message: Fingerprint): Content | undefined {
    this.#age();
    return this.#young.get(message) ?? this.#old.get(message);
  }

  add(message: Fingerprint, answer: Content): void {
    this.#young.add(message, answer);
  }

  #age(): void {
    const now = this.#clock.now();
    const ageMs = now - this.#youngSince;
    if (ageMs < EXCHANGE_LIFETIME_MS && !this.#young.isFull) return;
    this.#old = ageMs < 2 * EXCHANGE_LIFETIME_MS ? this.#young : new Generation();
    this.#young = new Generation();
    this.#youngSince = now;
  }
}
