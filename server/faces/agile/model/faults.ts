import { editDistance } from '../../../support/edit-distance.js';
import type { Place } from './model.js';

export interface Fault {
  at: Place;
  isError: boolean;
  message: string;
}

const MAX_SHOWN_LENGTH = 80;
/** A suggestion costs a comparison with every name, so a run compares only so many letters. */
const MAX_COMPARISONS = 50_000_000;

/** Collects what is wrong with a model. */
export class Faults {
  // By their line, since an alias repeats the faults of what it stands for.
  readonly #found = new Map<string, Fault>();
  #comparisons = 0;

  error(at: Place, message: string): void {
    this.#add({ at, isError: true, message });
  }

  warn(at: Place, message: string): void {
    this.#add({ at, isError: false, message });
  }

  /** The end of a message about `name`: the nearest of the candidates, if one is near. */
  suggestion(name: string, candidates: Iterable<string>): string {
    if (name.length > MAX_SHOWN_LENGTH) return '';
    let nearest: string | undefined;
    let least = Math.max(2, Math.floor(name.length / 3)) + 1;
    for (const candidate of candidates) {
      this.#comparisons += (name.length + 1) * (candidate.length + 1);
      if (this.#comparisons > MAX_COMPARISONS) break;
      if (Math.abs(candidate.length - name.length) >= least) continue;
      const distance = editDistance(name.toLowerCase(), candidate.toLowerCase());
      if (distance < least && distance < name.length) [nearest, least] = [candidate, distance];
    }
    return nearest === undefined ? '' : `; did you mean ${quoted(nearest)}?`;
  }

  inOrder(): Fault[] {
    return [...this.#found.values()].sort(
      ({ at: a }, { at: b }) =>
        a.file.localeCompare(b.file, 'en') || a.line - b.line || a.column - b.column,
    );
  }

  #add(fault: Fault): void {
    this.#found.set(faultLine(fault), fault);
  }
}

export function faultLine({ at, isError, message }: Fault): string {
  const line = `${placeText(at)}: ${isError ? '' : 'warning: '}${message}`;
  // Neither a file's name nor a parser's message may steer the terminal.
  return line.replace(/\p{Cc}/gu, '\uFFFD');
}

export function placeText({ file, line, column }: Place): string {
  return `${file}:${line}:${column}`;
}

export function quoted(name: string): string {
  const isLong = name.length > MAX_SHOWN_LENGTH;
  return JSON.stringify(isLong ? `${name.slice(0, MAX_SHOWN_LENGTH)}…` : name);
}
