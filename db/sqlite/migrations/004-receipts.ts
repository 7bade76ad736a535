// From this format on, a row of `journal` may also be a blob, as `journal-entry.ts` describes.
export const receipts = `
  -- The acknowledged messages of one transaction, as \`receipts.ts\` describes.
  CREATE TABLE receipts (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    messages BLOB NOT NULL
  );
`;
