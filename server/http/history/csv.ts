import { type Options, stringify } from 'csv-stringify/sync';

/** What a spreadsheet would run, also after white space and in the full-width signs. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
/** An integer beyond 2^53 is a string, and still a number. */
const NEGATIVE_INTEGER = /^-\d+$/;

const OPTIONS: Options = {
  record_delimiter: 'windows',
  // Some spreadsheets end a cell at these too.
  quoted_match: /[;\t\r\n]/,
  cast: {
    boolean: String,
    string: (text) => (FORMULA.test(text) && !NEGATIVE_INTEGER.test(text) ? `'${text}` : text),
  },
};

/** RFC 4180, with no header. */
export const csvLines = (records: (readonly unknown[])[]): string => stringify(records, OPTIONS);

/** RFC 4180, with a header, a chunk at a time. */
export async function* csvText<Row>(
  columns: readonly (keyof Row & string)[],
  chunks: AsyncIterable<readonly Row[]>,
): AsyncGenerator<string> {
  let header = stringify([columns], OPTIONS);
  for await (const chunk of chunks) {
    const records = chunk.map((row) => columns.map((column) => row[column]));
    yield header + stringify(records, OPTIONS);
    header = '';
  }
  if (header !== '') yield header;
}
