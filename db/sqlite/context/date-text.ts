// Dates as `toISOString` prints them, which is slow. A measure has the same date in several places.
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../server/support/dates.js';

const YEAR_10000 = Date.UTC(10_000, 0);
const ZERO = 0x30;

let lastTime = 0;
let lastText = new Date(0).toISOString();
const lastBytes = Buffer.from(lastText);

/** The time must be one that `timeOfDate` gives. */
export function dateText(time: number): string {
  if (time === lastTime) return lastText;
  if (Math.floor(time / DAY_MS) === Math.floor(lastTime / DAY_MS)) {
    const ms = time % DAY_MS;
    writeDigits(11, 2, ms / HOUR_MS);
    writeDigits(14, 2, (ms % HOUR_MS) / MINUTE_MS);
    writeDigits(17, 2, (ms % MINUTE_MS) / SECOND_MS);
    writeDigits(20, 3, ms % SECOND_MS);
  } else {
    lastBytes.write(new Date(time).toISOString());
  }
  lastTime = time;
  return (lastText = lastBytes.toString('latin1'));
}

/** Only of a text that `dateText` and the view print just so again: from 1970 to 9999. */
export function timeOfDate(text: string): number | undefined {
  if (text.length !== lastText.length) return undefined;
  if (text === lastText) return lastTime;
  const time = text.endsWith('Z') ? Date.parse(text) : NaN;
  return time >= 0 && time < YEAR_10000 && dateText(time) === text ? time : undefined;
}

function writeDigits(at: number, count: number, number: number): void {
  for (let place = at + count - 1, rest = number | 0; place >= at; place--) {
    lastBytes[place] = ZERO + (rest % 10);
    rest = (rest / 10) | 0;
  }
}
