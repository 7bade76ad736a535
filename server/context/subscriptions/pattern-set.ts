import { compilePattern, type Matcher } from '../pattern.js';
import { type RequiredLiteral, requiredLiteral } from './required-literal.js';

const MAX_REMEMBERED = 1_000_000;

interface Entry {
  readonly pattern: string;
  readonly matches: Matcher;
  readonly literal: RequiredLiteral;
  /** Rises with each that is added. */
  readonly serial: number;
}

interface Verdict {
  /** It knows nothing of the entries after this one. */
  readonly serial: number;
  readonly matching: readonly Entry[];
}

/** The room that pattern sets share for what they remember. Once it is full, all start afresh. */
export class Memory {
  #verdicts = new WeakMap<PatternSet, Map<string, Verdict>>();
  #used = 0;

  recall(set: PatternSet, text: string): Verdict | undefined {
    return this.#verdicts.get(set)?.get(text);
  }

  keep(set: PatternSet, text: string, verdict: Verdict): void {
    const before = this.recall(set, text);
    this.#used += verdict.matching.length - (before?.matching.length ?? -1);
    if (this.#used > MAX_REMEMBERED) [this.#verdicts, this.#used] = [new WeakMap(), 0];
    const byText = this.#verdicts.get(set) ?? new Map<string, Verdict>();
    this.#verdicts.set(set, byText.set(text, verdict));
  }
}

/**
 * Tells which of many regular expressions match a text. A pattern runs only on a text that has its
 * literal start, and only once for that text.
 */
export class PatternSet {
  readonly #memory: Memory;
  readonly #entries = new Map<string, Entry>();
  /** By the length of their literal, and then by that. */
  readonly #byLiteral = new Map<number, Map<string, Set<Entry>>>();
  #serial = 0;

  constructor(memory: Memory) {
    this.#memory = memory;
  }

  /** Takes a valid pattern that it does not have. */
  add(pattern: string): void {
    const literal = requiredLiteral(pattern);
    const matches = compilePattern(pattern, 'pattern');
    const entry = { pattern, matches, literal, serial: ++this.#serial };
    const { text } = literal;
    const ofLength = this.#byLiteral.get(text.length) ?? new Map<string, Set<Entry>>();
    ofLength.set(text, (ofLength.get(text) ?? new Set()).add(entry));
    this.#byLiteral.set(text.length, ofLength);
    this.#entries.set(pattern, entry);
  }

  delete(pattern: string): void {
    const entry = this.#entries.get(pattern)!;
    const { text } = entry.literal;
    const ofLength = this.#byLiteral.get(text.length)!;
    ofLength.get(text)!.delete(entry);
    if (ofLength.get(text)!.size === 0) ofLength.delete(text);
    if (ofLength.size === 0) this.#byLiteral.delete(text.length);
    this.#entries.delete(pattern);
  }

  /** It may also give a pattern that matches and has since been deleted. */
  matching(text: string): readonly { pattern: string }[] {
    const known = this.#memory.recall(this, text);
    if (known?.serial === this.#serial) return known.matching;
    const matching = known?.matching.filter((one) => this.#entries.get(one.pattern) === one) ?? [];
    for (const entry of this.#candidates(text)) {
      if (entry.serial > (known?.serial ?? 0) && entry.matches(text)) matching.push(entry);
    }
    this.#memory.keep(this, text, { serial: this.#serial, matching });
    return matching;
  }

  #candidates(text: string): Set<Entry> {
    const found = new Set<Entry>();
    for (const [length, ofLength] of this.#byLiteral) {
      for (let at = 0; at <= (length && text.length - length); at++) {
        for (const entry of ofLength.get(text.slice(at, at + length)) ?? []) {
          if (at === 0 || !entry.literal.isAnchored) found.add(entry);
        }
      }
    }
    return found;
  }
}
