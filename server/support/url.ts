/** Not by `URL.canParse`, which in Node 20 misreads Latin-1 letters once it is optimized. */
export function parseUrl(text: string): URL | undefined {
  try {
    return new URL(text);
  } catch {
    return undefined;
  }
}
