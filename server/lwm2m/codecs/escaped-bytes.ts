import { isUtf8 } from 'node:buffer';

/** An escaped backslash, a run of escapes from U+0080 to U+00FF, or any other non-ASCII character. */
const TOKEN = /\\\\|((?:\\u00[89a-f][\da-f])+)|(\\u(?!00)|[\u0080-\uffff])/gi;

/**
 * Anjay escapes each byte of a UTF-8 string by itself: `ü` is `\u00c3\u00bc`. Such runs become their
 * characters, but only where all of a JSON document's non-ASCII text has that form.
 */
export function joinEscapedBytes(json: string): string {
  if (!json.includes('\\u00')) return json;
  let isBytewise = true;
  const joined = json.replace(TOKEN, (token, run?: string, other?: string) => {
    if (other !== undefined) isBytewise = false;
    if (run === undefined) return token;
    const bytes = Buffer.from(run.replaceAll('\\u00', ''), 'hex');
    isBytewise &&= bytes.length * 6 === run.length && isUtf8(bytes);
    return bytes.toString();
  });
  return isBytewise ? joined : json;
}
