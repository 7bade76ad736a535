import type { Database } from 'better-sqlite3';

/** Most secrets are kept under a name that starts with `sealed`. Each has at least a nonce and a tag. */
const SEALED_MEMBER = /"sealed[A-Za-z]*":"([\w-]{38,})"/g;
const SEALED_PASSWORD = /_password":"([\w-]{38,})"/g;
const SEALED_WHOLE = /^"([\w-]{38,})"$/g;

/** Texts of the database that the secret box has sealed, by which a key can be tried. */
export function* sealedTexts(db: Database): Generator<string> {
  function* found(rows: string, pattern: RegExp): Generator<string> {
    for (const record of db.prepare<[], string>(`SELECT record FROM ${rows}`).pluck().iterate()) {
      for (const [, sealed] of record.matchAll(pattern)) yield sealed!;
    }
  }
  yield* found(`documents WHERE collection = 'bootstrap'`, SEALED_WHOLE);
  yield* found(`documents WHERE collection = 'cygnus-parameters'`, SEALED_PASSWORD);
  for (const table of ['documents', 'observers', 'requests', 'deliveries']) {
    yield* found(`${table} WHERE instr(record, '"sealed')`, SEALED_MEMBER);
  }
}
