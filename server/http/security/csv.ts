// Reads a file of credentials as a factory or a spreadsheet saves it. No message repeats a cell.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CsvError, parse } from 'csv-parse';
import type { Entry } from '../../fleet/security/credentials.js';
import { MAX_ENDPOINT_LENGTH } from '../../lwm2m/gate.js';
import { InputError } from '../../support/errors.js';
import { decodeText } from '../../support/text-file.js';
import { type GivenProof, proofOf } from './proof.js';

export const MAX_CSV_BYTES = 32 * 1024 * 1024;
export const MAX_CSV_ROWS = 100_000;
const CHARACTERS_PER_TURN = 32 * 1024;
const DELIMITERS = [',', ';', '\t', '|'];

type Field = keyof GivenProof | 'endpoint' | 'use';

/** By the letters of a heading, in lower case. Of two headings for one field the earlier here wins. */
const HEADINGS: Record<Field, readonly string[]> = {
  endpoint: ['endpoint', 'endpointname', 'endpointclientname', 'ep', 'name', 'device'],
  mode: ['mode', 'securitymode'],
  identity: ['identity', 'pskidentity', 'pskid'],
  key: ['key', 'keyhex', 'psk', 'pskkey', 'pskhex', 'presharedkey', 'secretkey', 'secret'],
  publicKey: ['publickey'],
  certificate: ['certificate', 'cert'],
  cn: ['cn', 'commonname'],
  use: ['use'],
};

export interface RowFault {
  /** As a spreadsheet numbers it. */
  row: number;
  message: string;
}

export interface Sheet {
  /** Each with its row. */
  entries: Map<Entry, number>;
  faults: RowFault[];
  ignoredColumns: string[];
}

/** Throws an `InputError` for a fault of the whole file. */
export async function readCredentialsCsv(bytes: Buffer, hasAuthority: boolean): Promise<Sheet> {
  if (bytes.toString('latin1', 0, 4) === 'PK\x03\x04') {
    throw new InputError('The file is a workbook or an archive; save it as CSV');
  }
  const sheet: Sheet = { entries: new Map(), faults: [], ignoredColumns: [] };
  const seen = new Set<string>();
  let columns: (Field | undefined)[] | undefined;
  let headings = '';
  let row = 0;
  for await (const cells of rowsOf(decodeText(bytes))) {
    row++;
    if (cells.every((cell) => cell === '')) continue;
    if (!columns) {
      // A title.
      if (cells.filter(Boolean).length === 1 && !isHeading(cells.join(''))) continue;
      columns = columnsOf(cells);
      headings = cells.join();
      sheet.ignoredColumns = cells.filter((cell, index) => cell !== '' && !columns![index]);
      continue;
    }
    if (seen.size === MAX_CSV_ROWS)
      throw new InputError(`The file may have ${MAX_CSV_ROWS} rows; split it`);
    // A row that comes again, as where files were joined, says nothing new.
    if (cells.join() === headings || seen.size === seen.add(JSON.stringify(cells)).size) continue;
    try {
      sheet.entries.set(entryOf(cells, columns, hasAuthority), row);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      sheet.faults.push({ row, message: error.message });
    }
  }
  if (seen.size === 0)
    throw new InputError('The file must have a row of headings, and rows below it');
  return sheet;
}

async function* rowsOf(whole: string): AsyncGenerator<string[]> {
  // Excel reads this line, and does not show it.
  const [hint = '', named] = /^"?sep=(.)"?\s*?[\r\n]+/i.exec(whole) ?? [];
  const text = whole.slice(hint.length);
  const lines = text.slice(0, CHARACTERS_PER_TURN).split(/[\r\n]+/);
  const partsHeadings = (sign: string): boolean =>
    lines.some((line) => line.includes(sign) && line.split(sign).some(isHeading));
  const delimiter = named ?? DELIMITERS.find(partsHeadings) ?? ',';
  const parser = parse({
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: CHARACTERS_PER_TURN,
  });
  void (async () => {
    const bytes = Buffer.from(text);
    for (let start = 0; start < bytes.length && !parser.destroyed; start += CHARACTERS_PER_TURN) {
      parser.write(bytes.subarray(start, start + CHARACTERS_PER_TURN));
      await nextTurn();
    }
    if (!parser.destroyed) parser.end();
  })();
  try {
    for await (const cells of parser) yield (cells as string[]).map(plainCell);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(
      `Row ${parser.info.records + 1} is too long, or opens a quote that it does not close`,
    );
  }
}

/** Without the padding, and without the marks that make a spreadsheet keep digits as text. */
function plainCell(cell: string): string {
  return cell
    .trim()
    .replace(/^=?"(.*)"$/s, '$1')
    .replace(/^'(?=[\da-f]+$)/i, '');
}

const lettersOf = (heading: string): string => heading.toLowerCase().replace(/[^a-z]/g, '');

function isHeading(text: string): boolean {
  return HEADINGS.endpoint.includes(lettersOf(text));
}

function columnsOf(headings: readonly string[]): (Field | undefined)[] {
  const names = headings.map(lettersOf);
  const columns: (Field | undefined)[] = names.map(() => undefined);
  for (const [field, spellings] of Object.entries(HEADINGS)) {
    const name = spellings.find((spelling) => names.includes(spelling));
    if (name === undefined) continue;
    if (names.indexOf(name) !== names.lastIndexOf(name))
      throw new InputError(`Two columns are headed "${name}"`);
    columns[names.indexOf(name)] = field as Field;
  }
  if (columns.includes('endpoint')) return columns;
  throw new InputError(
    'The first row must name the columns, such as endpoint,identity,key; none is "endpoint"',
  );
}

function entryOf(
  cells: readonly string[],
  columns: readonly (Field | undefined)[],
  hasAuthority: boolean,
): Entry {
  if (cells.slice(columns.length).some((cell) => cell !== '')) {
    throw new InputError('The row has more cells than there are headings');
  }
  const given: Partial<Record<Field, string>> = {};
  columns.forEach((field, index) => {
    const cell = cells[index];
    if (!field || !cell) return;
    if (/^\d([.,]\d+)?E\+\d+$/i.test(cell)) {
      throw new InputError(
        `"${field}" has been rounded to a number; format its column as text, and enter it again`,
      );
    }
    given[field] = cell;
  });
  const { endpoint, use: givenUse = 'registration', ...proof } = given;
  if (!endpoint || endpoint.length > MAX_ENDPOINT_LENGTH) {
    throw new InputError(`"endpoint" must have 1 to ${MAX_ENDPOINT_LENGTH} characters`);
  }
  const use = givenUse.toLowerCase();
  if (use !== 'registration' && use !== 'bootstrap')
    throw new InputError('"use" must be registration or bootstrap');
  return { endpoint, use, proof: proofOf(proof, endpoint, hasAuthority) };
}
