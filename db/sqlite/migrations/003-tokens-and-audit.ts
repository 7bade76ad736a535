export const tokensAndAudit = `
  CREATE TABLE tokens (
    id TEXT PRIMARY KEY,
    account TEXT NOT NULL,
    record TEXT NOT NULL
  );
  CREATE INDEX tokens_by_account ON tokens (account);

  CREATE TABLE audit (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    account TEXT,
    record TEXT NOT NULL
  );
`;
