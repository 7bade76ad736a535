/** A request of a device is refused with this code, and the message as its diagnostic. */
export class RefusalError extends Error {
  override name = 'RefusalError';

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

// Some devices put their whole query into one option. An endpoint name may hold `&` too.
const NEXT_PARAMETER = /&(?=(?:ep|lt|lwm2m|b|sms|pct|pid)=|Q(?:&|$))/;

/** The parameters of a request. Of two with one name the first holds. */
export function parseQuery(options: readonly string[] = []): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const text of options.length === 1 ? options[0]!.split(NEXT_PARAMETER) : options) {
    const equals = text.includes('=') ? text.indexOf('=') : text.length;
    const name = text.slice(text.startsWith('?') ? 1 : 0, equals);
    if (name !== '' && !parameters.has(name)) parameters.set(name, text.slice(equals + 1));
  }
  return parameters;
}
