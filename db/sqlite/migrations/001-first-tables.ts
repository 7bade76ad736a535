// A `path` is three 16-bit ids in one integer; a `value` is a number, or else JSON text.
// A `serial` is the place of a change among all that were ever committed to the journal.
export const firstTables = `
  CREATE TABLE journal (
    last_serial INTEGER PRIMARY KEY,
    changes TEXT NOT NULL
  );

  CREATE TABLE journal_state (folded_serial INTEGER NOT NULL);
  INSERT INTO journal_state VALUES (0);

  CREATE TABLE devices (
    id INTEGER PRIMARY KEY,
    endpoint TEXT NOT NULL UNIQUE,
    display_name TEXT
  );

  -- A device that ever registered has a row; its record is NULL while it is not registered.
  CREATE TABLE registrations (
    device INTEGER PRIMARY KEY,
    updated_at INTEGER,
    record TEXT,
    observations TEXT
  );

  CREATE TABLE history (
    device INTEGER NOT NULL,
    path INTEGER NOT NULL,
    time INTEGER NOT NULL,
    serial INTEGER NOT NULL,
    type INTEGER NOT NULL,
    value NUMERIC NOT NULL,
    PRIMARY KEY (device, path, time, serial)
  ) WITHOUT ROWID;

  CREATE TABLE latest (
    device INTEGER NOT NULL,
    path INTEGER NOT NULL,
    time INTEGER NOT NULL,
    serial INTEGER NOT NULL,
    type INTEGER NOT NULL,
    value NUMERIC NOT NULL,
    PRIMARY KEY (device, path)
  ) WITHOUT ROWID;

  CREATE TABLE events (
    device INTEGER NOT NULL,
    time INTEGER NOT NULL,
    serial INTEGER NOT NULL,
    event TEXT NOT NULL,
    reason TEXT,
    PRIMARY KEY (device, time, serial)
  ) WITHOUT ROWID;

  CREATE TABLE observers (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    record TEXT NOT NULL
  );

  CREATE TABLE requests (
    position INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    finished_at INTEGER,
    record TEXT NOT NULL
  );
  CREATE INDEX requests_by_finish ON requests (finished_at);

  CREATE TABLE deliveries (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    destination_key TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    dead INTEGER NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    last_error TEXT,
    record TEXT NOT NULL
  );
  CREATE INDEX deliveries_waiting ON deliveries (destination_key) WHERE dead = 0;
  CREATE INDEX deliveries_dead ON deliveries (id) WHERE dead = 1;

  CREATE TABLE accounts (
    name TEXT PRIMARY KEY,
    record TEXT NOT NULL
  ) WITHOUT ROWID;
`;
