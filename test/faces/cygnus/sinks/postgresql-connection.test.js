import t from 'tap';
import { postgresMissing, startPostgres } from '../../../helpers/postgres.js';
import { connectionCases } from './connection-cases.js';

t.test('the connection of the PostgreSQL sink', { skip: postgresMissing }, async (t) => {
  connectionCases(t, 'postgresql', await startPostgres(t));
});
