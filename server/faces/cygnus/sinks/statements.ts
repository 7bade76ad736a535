// The SQL that makes and fills a table. Names are safe ones and quoted; values are bound.
import type { Dialect, Session } from './dialect.js';
import { type Cell, RowRefusal, type TableRows } from './layout.js';

/** Both databases take 65,535. */
const MAX_BOUND_VALUES = 9000;
/** More than a value takes beside its own bytes: its type, length and placeholder. */
const CELL_BYTES = 16;

/**
 * Makes what the rows need, and gives the table's columns in lower case. It looks before it
 * makes, so that an account with no right to make tables can fill them.
 */
export async function prepareTable(
  session: Session,
  tableRows: TableRows,
  cached?: Set<string>,
): Promise<Set<string>> {
  const { dialect } = session;
  const { service, table } = tableRows;
  if (dialect.systemSchemas.test(service)) {
    throw new RowRefusal(`The name ${service} belongs to the database itself`);
  }
  const name = fullName(dialect, tableRows);
  const known = cached ?? (await storedColumns(session, tableRows));
  if (known.size > 0 && !known.has('recvtime')) {
    throw new RowRefusal(`The table ${service}.${table} has no recvTime, and so is another's`);
  }
  const missing = columnsOf(tableRows).filter((column) => !known.has(column.toLowerCase()));
  const definitions = missing.map(
    (column) => `${dialect.quote(column)} ${column === 'recvTimeTs' ? 'bigint' : dialect.textType}`,
  );
  if (known.size === 0) {
    const schemas = await session.query(
      `SELECT 1 FROM information_schema.schemata WHERE schema_name = ${dialect.placeholder(1)}`,
      [service],
    );
    if (schemas.length === 0) {
      await session.query(`CREATE SCHEMA IF NOT EXISTS ${dialect.quote(service)}`);
    }
    await session.query(
      `CREATE TABLE IF NOT EXISTS ${name} (${definitions.join(', ')}) ${dialect.tableOptions}`,
    );
  } else if (missing.length > 0) {
    await session.query(`ALTER TABLE ${name} ADD COLUMN ${definitions.join(', ADD COLUMN ')}`);
  }
  for (const column of missing) known.add(column.toLowerCase());
  return known;
}

const fullName = (dialect: Dialect, { service, table }: TableRows): string =>
  `${dialect.quote(service)}.${dialect.quote(table)}`;

function columnsOf({ rows }: TableRows): string[] {
  const columns = new Set<string>();
  for (const row of rows) for (const column of row.keys()) columns.add(column);
  return [...columns];
}

async function storedColumns(
  session: Session,
  { service, table }: TableRows,
): Promise<Set<string>> {
  const { dialect } = session;
  const names = await session.query(
    `SELECT column_name FROM information_schema.columns
     WHERE table_schema = ${dialect.placeholder(1)} AND table_name = ${dialect.placeholder(2)}`,
    [service, table],
  );
  return new Set(names.map((name) => String(name).toLowerCase()));
}

export async function insert(session: Session, tableRows: TableRows): Promise<void> {
  const { dialect } = session;
  const columns = columnsOf(tableRows);
  const into = `${fullName(dialect, tableRows)} (${columns.map((one) => dialect.quote(one)).join()})`;
  const all = tableRows.rows.map((row) => columns.map((column) => row.get(column) ?? null));
  for (const rows of byStatement(all, session.maxStatementBytes)) {
    let position = 0;
    const tuples = rows.map(() => `(${columns.map(() => dialect.placeholder(++position)).join()})`);
    await session.query(`INSERT INTO ${into} VALUES ${tuples.join()}`, rows.flat());
  }
}

function* byStatement(rows: readonly Cell[][], maxBytes: number): Generator<Cell[][]> {
  let group: Cell[][] = [];
  let groupBytes = 0;
  for (const row of rows) {
    const bytes = row.reduce<number>(
      (sum, cell) => sum + CELL_BYTES + Buffer.byteLength(`${cell}`),
      0,
    );
    if (bytes > maxBytes) {
      throw new RowRefusal(
        `A row of ${bytes} bytes is larger than the ${maxBytes} that the database takes`,
      );
    }
    if (groupBytes + bytes > maxBytes || group.length * row.length >= MAX_BOUND_VALUES) {
      yield group;
      [group, groupBytes] = [[], 0];
    }
    group.push(row);
    groupBytes += bytes;
  }
  yield group;
}
