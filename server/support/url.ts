/** Not by `URL.canParse`, which in Node 20 misreads Latin-1 letters once it is optimized. */
export function parseUrl(text: string): URL | undefined {
  try {
    return new URL(text);
  } catch {
    return undefined;
  }
}

/** Scheme, host and port, which may be shown. `URL.origin` has them only for the web's schemes. */
export const originOf = ({ protocol, host }: URL): string => `${protocol}//${host}`;
