// How long a run is, and its random choices.
import { createHash } from 'node:crypto';
import t from 'tap';
import { eventually } from '../helpers/basics.js';

function wholeNumber(name) {
  const text = process.env[name] ?? '1';
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`${name} must be a whole number from 1`);
  return Number(text);
}

/** Multiplies the kills, the outages and the traffic. */
export const SCALE = wholeNumber('DURABILITY_SCALE');
export const IS_LONG = SCALE > 1;
const SEED = wholeNumber('DURABILITY_SEED');

t.setTimeout(300_000 * SCALE);

/** Gives whole numbers below a limit: the same ones for the same seed and name. */
export function seeded(name) {
  let count = 0;
  return (limit) =>
    createHash('sha256').update(`${SEED} ${name} ${count++}`).digest().readUInt32BE() % limit;
}

/** Outlasts a slow machine and any back-off, so that only a real standstill fails. */
export const until = (probe, what) => eventually(probe, what, 150_000);

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
