// The text of an SMS as the user data of `submit_sm`.

/** SMPP 3.4 §5.2.19 */
const DEFAULT_ALPHABET = 0;
const UCS2 = 8;

/**
 * The characters with one code in both ASCII and GSM 03.38. A centre's default alphabet may be
 * either, so any other character takes UCS-2.
 */
const PLAIN = /^[\n\r !"#%-?A-Za-z]*$/;

export const MAX_PARTS = 255;

export interface SmsParts {
  dataCoding: number;
  /** Where there are several, each starts with its header. */
  parts: Buffer[];
}

/** @param reference 0 to 255, by which a phone joins the parts */
export function smsParts(text: string, reference: number): SmsParts {
  const isPlain = PLAIN.test(text);
  const [whole, each] = isPlain ? [160, 153] : [70, 67];
  const encode = (piece: string): Buffer =>
    isPlain ? Buffer.from(piece, 'ascii') : Buffer.from(piece, 'utf16le').swap16();
  const dataCoding = isPlain ? DEFAULT_ALPHABET : UCS2;
  if (text.length <= whole) return { dataCoding, parts: [encode(text)] };

  const pieces = [''];
  // By code point, so that no surrogate pair is cut.
  for (const char of text) {
    if (pieces.at(-1)!.length + char.length > each) pieces.push(char);
    else pieces[pieces.length - 1] += char;
  }
  // 3GPP TS 23.040 §9.2.3.24.1
  const header = (at: number): Buffer => Buffer.of(5, 0, 3, reference, pieces.length, at + 1);
  return { dataCoding, parts: pieces.map((one, at) => Buffer.concat([header(at), encode(one)])) };
}
