import t from 'tap';
import { mariadbMissing, startMariadb } from '../../../helpers/mariadb.js';
import { connectionCases } from './connection-cases.js';

t.test('the connection of the MySQL sink', { skip: mariadbMissing }, async (t) => {
  connectionCases(t, 'mysql', await startMariadb(t));
});
