import fc from 'fast-check';
import t from 'tap';
import { readCredentialsCsv } from '#dist/server/http/security/csv.js';
import { InputError } from '#dist/server/support/errors.js';
import { startScampi } from '../../helpers/scampi.js';

const CLEAN = 'endpoint,identity,key\nspot-1,id-1,00ab12cd\nspöt 2,"id,2",1234\n';
const CSV = { 'content-type': 'text/csv' };

async function read(file) {
  const { entries, faults } = await readCredentialsCsv(Buffer.from(file), false);
  const rows = [...entries.keys()].map(({ endpoint, proof }) => [
    endpoint,
    proof.pskIdentity,
    proof.key.toString('hex'),
  ]);
  return faults.length > 0 ? faults : rows;
}

t.test('a file reads alike however it was saved', async (t) => {
  const expected = [
    ['spot-1', 'id-1', '00ab12cd'],
    ['spöt 2', 'id,2', '1234'],
  ];
  for (const [how, file] of Object.entries({
    clean: CLEAN,
    'with a BOM and CRLF': `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`,
    'in UTF-16 with tabs': Buffer.from(
      '\ufeffendpoint\tidentity\tkey\r\nspot-1\tid-1\t00AB12CD\r\nspöt 2\tid,2\t1234',
      'utf16le',
    ),
    'with semicolons and empty rows':
      'sep=;\nEndpoint Name;PSK Identity;PSK Key;\n;;;\n spot-1 ;id-1;0x00AB12CD;\n\nspöt 2;id,2;="1234";\n',
    'with other columns, in another order':
      'Batch,PSK,EP,PSK ID\n7,00:ab:12:cd,spot-1,id-1\n7,\'1234,spöt 2,"id,2"',
    'under a title': `Keys of batch 7,,\n\n${CLEAN}`,
    'joined from two files': `${CLEAN}\ufeff${CLEAN}`,
  })) {
    t.strictSame(await read(file), expected, how);
  }
});

t.test('an import stores every row, and again changes only what differs', async (t) => {
  const { api } = await startScampi(t);
  const first = await api.post('/api/security', CLEAN, CSV);
  t.strictSame(first.body, { added: 2, changed: 0, unchanged: 0, ignoredColumns: [] });
  const second = await api.post('/api/security', CLEAN.replace('1234', '5678'), CSV);
  t.has(second.body, { added: 0, changed: 1, unchanged: 1 });
  t.has((await api.get('/api/security')).body, [{ identity: 'id-1' }, { identity: 'id,2' }]);
});

t.test('one wrong row stores nothing, and each fault has its row', async (t) => {
  const { api } = await startScampi(t);
  const file = `${CLEAN}\na,a,1.23457E+15\nb,id-1,00\nspot-1,c,00\n,d,00\ne,e,123\nf,f,00,00\n`;
  const { status, body } = await api.post('/api/security', file, CSV);
  t.equal(status, 400);
  t.match(body.message, /^Nothing was imported. Row 5: .* 6 rows are wrong/);
  t.match(body.errors, [
    { row: 5, message: /rounded to a number/ },
    { row: 6, message: /identity belongs to "spot-1"/ },
    { row: 7, message: /"spot-1" is given twice/ },
    { row: 8, message: /"endpoint" must have/ },
    { row: 9, message: /leading zero/ },
    { row: 10, message: /more cells/ },
  ]);
  t.strictSame((await api.get('/api/security')).body, []);
});

t.test('a file that is no such table is refused by its cause', async (t) => {
  for (const [file, message] of [
    ['', /row of headings/],
    ['spot-1,id-1,00ab\n', /must name the columns/],
    ['endpoint,key,key\na,00,11', /Two columns are headed "key"/],
    ['endpoint,key\na,"00\nb,11\n', /Row 2 .* opens a quote/],
    ['PK\x03\x04', /save it as CSV/],
  ]) {
    await t.rejects(read(file), { name: 'InputError', message });
  }
});

t.test('any text gives rows, faults or a named error', async (t) => {
  const piece = fc.constantFrom('endpoint', 'key', 'a', '00', ',', ';', '"', '\n', '\r', 'sep=');
  const text = fc.array(fc.oneof(piece, piece, fc.string()), { maxLength: 30 });
  const holds = (pieces) =>
    read(`endpoint,key\n${pieces.join('')}`).then(Array.isArray, (e) => e instanceof InputError);
  await t.resolves(fc.assert(fc.asyncProperty(text, holds), { seed: 4, numRuns: 300 }));
});
