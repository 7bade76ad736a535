import { createConnection } from 'mysql2/promise';
import { messageOf } from '../../../support/errors.js';
import type { Connection, Dialect } from './dialect.js';

/** SQLSTATEs: bad data, a constraint, and a trigger's objection. */
const REFUSED_STATES = /^(22|23|45)/;
/**
 * Refusals with a vague SQLSTATE: too many columns, a row too large, a value that its column
 * cannot take, a column with no default, a name that cannot be used, and a table that is none.
 */
const REFUSED_NUMBERS = [
  1102, 1103, 1117, 1118, 1166, 1265, 1347, 1364, 1366, 1471, 1906, 3105, 3819,
];
/** InnoDB's "Row too big" and "Too many columns", inside an error that a full disk gives too. */
const REFUSED_BY_ENGINE = /\(errno: (139|185)\b/;
/** No right to the database, the table or the column. */
const DENIED_NUMBERS = [1044, 1142, 1143];
/** No such database, column or table, and a column that is there already. */
const CHANGE_NUMBERS = [1049, 1054, 1146, 1060];

const fieldsOf = (error: unknown): { errno?: number; sqlState?: string } => error as object;

export const dialect: Dialect = {
  async connect(socket, { username }, password) {
    const connection = await createConnection({
      stream: socket.connect(),
      user: username,
      password,
      charset: 'utf8mb4',
      rowsAsArray: true,
      // Each count of rows is a statement of its own, and the server limits them.
      maxPreparedStatements: 32,
      flags: ['-LOCAL_FILES'],
    });
    // The query under way fails too, and an idle connection is replaced.
    connection.on('error', () => {});
    const query: Connection['query'] = async (sql, values) => {
      const [rows] = await (values ? connection.execute(sql, values) : connection.query(sql));
      return Array.isArray(rows) ? (rows as unknown[][]).map(([first]) => first) : [];
    };
    const [packetBytes] = await query('SELECT @@max_allowed_packet');
    return { query, maxStatementBytes: Number(packetBytes), end: () => connection.end() };
  },
  quote: (name) => `\`${name}\``,
  placeholder: () => '?',
  textType: 'mediumtext',
  tableOptions: 'ENGINE InnoDB CHARACTER SET utf8mb4',
  systemSchemas: /^(mysql|sys|information_schema|performance_schema)$/,
  refusesRows(error) {
    const { errno = 0, sqlState = '' } = fieldsOf(error);
    if (REFUSED_BY_ENGINE.test(messageOf(error))) return true;
    return REFUSED_STATES.test(sqlState) || [...REFUSED_NUMBERS, ...DENIED_NUMBERS].includes(errno);
  },
  tellsOfChange: (error) => CHANGE_NUMBERS.includes(fieldsOf(error).errno ?? 0),
};
