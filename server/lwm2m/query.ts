// Some devices put their whole query into one option. An endpoint name may hold `&` too.
const NEXT_PARAMETER = /&(?=(?:ep|lt|lwm2m|b|sms|pct|pid|et|d)=|Q(?:&|$))/;

function splitOption(option: string): string[] {
  const parts = option.split(NEXT_PARAMETER);
  return parts.flatMap((part) => (/^\??ep=/.test(part) ? part : part.split('&')));
}

/** Firmware written in C sends its string's closing NUL along. */
function beforeNul(option: string): string {
  return option.includes('\0') ? option.replace(/(?<!\0)\0+$/, '') : option;
}

/** The parameters of a request. Of two with one name the first holds. */
export function parseQuery(options: readonly string[] = []): Map<string, string> {
  const parameters = new Map<string, string>();
  const texts = options.map(beforeNul);
  for (const text of texts.length === 1 ? splitOption(texts[0]!) : texts) {
    const equals = text.includes('=') ? text.indexOf('=') : text.length;
    const name = text.slice(text.startsWith('?') ? 1 : 0, equals);
    if (name !== '' && !parameters.has(name)) parameters.set(name, text.slice(equals + 1));
  }
  return parameters;
}
