import { eventually } from './basics.js';

/** `messages`, and `next`, which waits for the oldest that it has not given yet. */
export function collector(what) {
  const messages = [];
  let taken = 0;
  function next() {
    const index = taken++;
    return eventually(() => messages[index], `${what} ${index + 1}`);
  }
  return { messages, next };
}
