// A module hook: a test file's `tap` is the subtest that `together.js` has opened for it.
const [TESTS, RUNNER] = ['..', '.'].map((path) => new URL(path, import.meta.url).href);

export function resolve(specifier, context, next) {
  const { parentURL } = context;
  if (specifier !== 'tap' || !parentURL?.startsWith(TESTS) || parentURL.startsWith(RUNNER)) {
    return next(specifier, context);
  }
  if (!parentURL.endsWith('.test.js')) {
    throw new Error(
      `${parentURL} imports tap, so add the files that use it to APART in test/all.js`,
    );
  }
  const source = `export default globalThis.testOfFile; // ${parentURL}`;
  return { url: `data:text/javascript,${encodeURIComponent(source)}`, shortCircuit: true };
}
