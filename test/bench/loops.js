/** Runs `operate(step, loop)` `count` times in all, in so many loops side by side. */
export async function inLoops(loops, count, operate) {
  let begun = 0;
  const run = async (_, loop) => {
    while (begun < count) await operate(begun++, loop);
  };
  await Promise.all(Array.from({ length: loops }, run));
}
