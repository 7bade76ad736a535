import { createHash } from 'node:crypto';
import type { Path } from '../lwm2m/path.js';
import type { ObjectTree } from './object-tree.js';
import { round, SENSORS } from './smart-spot.js';

const STEP_SHARE_OF_RANGE = 0.03;
const PEAK_CHANCE = 0.005;
const BATTERY_STEP_CHANCE = 0.05;
const BATTERY = { emptyPercent: 5, lowPercent: 20, normal: 0, charging: 1, low: 4 };
const MOST_PHONES = [10, 70, 220];

/** Numbers from 0 up to 1 that follow from the seed: a linear congruential generator. */
export function seededRandom(seed: string): () => number {
  let state = createHash('sha256').update(seed).digest().readUInt32BE();
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

/** Moves every measured value by one small step. */
export function drift(tree: ObjectTree, random: () => number): void {
  const step = (path: Path, low: number, high: number, size: number): number => {
    const value = Number(tree.get(path) ?? low);
    // A value that has jumped out of its range, or was set there, finds its way back.
    if (value > high) return Math.max(high, value - 3 * size);
    if (value < low) return Math.min(low, value + 3 * size);
    return Math.min(high, Math.max(low, value + (2 * random() - 1) * size));
  };

  for (const { path, usual, decimals, peak } of SENSORS) {
    const [low, high] = usual;
    const value =
      peak && random() < PEAK_CHANCE
        ? high + random() * (peak - high)
        : step([...path, 5700], low, high, (high - low) * STEP_SHARE_OF_RANGE);
    tree.set([...path, 5700], round(value, decimals));
    trackExtremes(tree, path);
  }
  tree.set([4, 0, 2], Math.round(step([4, 0, 2], -100, -50, 2)));

  // Whoever was seen in the last minute was also seen in the last hour.
  let phones = 0;
  MOST_PHONES.forEach((most, index) => {
    const path = [10001, 0, index + 1];
    phones = Math.max(phones, Math.round(step(path, 0, most, index + 2)));
    tree.set(path, phones);
  });
  if (tree.get([10001, 0, 1])) tree.set([10001, 0, 0], randomMacAddress(random));

  moveBattery(tree, random);
}

export function trackExtremes(tree: ObjectTree, sensor: Path): void {
  const [lowest, highest, value] = [5601, 5602, 5700].map((id) => tree.get([...sensor, id]));
  if (typeof value !== 'number') return;
  if (value < Number(lowest)) tree.set([...sensor, 5601], value);
  if (value > Number(highest)) tree.set([...sensor, 5602], value);
}

/** Runs down, charges until it is full, and runs down again. */
function moveBattery(tree: ObjectTree, random: () => number): void {
  const level = Number(tree.get([3, 0, 9]));
  const wasCharging = tree.get([3, 0, 20]) === BATTERY.charging;
  if (level <= BATTERY.emptyPercent || (wasCharging && level < 100)) {
    tree.set([3, 0, 9], level + 1);
    tree.set([3, 0, 20], BATTERY.charging);
    return;
  }
  const left = random() < BATTERY_STEP_CHANCE ? level - 1 : level;
  tree.set([3, 0, 9], left);
  tree.set([3, 0, 20], left <= BATTERY.lowPercent ? BATTERY.low : BATTERY.normal);
}

/** From the locally administered range, as phones make them up. */
function randomMacAddress(random: () => number): string {
  const byte = (): string =>
    Math.floor(random() * 256)
      .toString(16)
      .padStart(2, '0');
  return ['02', ...Array.from({ length: 5 }, byte)].join(':');
}
