// The two journals are laid out as `journal` is, and `context/entries.ts` describes their rows.
// Each counts its own serials.
export const context = `
  CREATE TABLE entity_journal (last_serial INTEGER PRIMARY KEY, changes BLOB NOT NULL);
  CREATE TABLE entity_journal_state (folded_serial INTEGER NOT NULL);
  INSERT INTO entity_journal_state VALUES (0);

  CREATE TABLE entity_keys (
    id INTEGER PRIMARY KEY,
    service TEXT NOT NULL,
    entity_type TEXT NOT NULL,
    entity_id TEXT NOT NULL,
    service_path TEXT NOT NULL,
    UNIQUE (service, entity_type, entity_id, service_path)
  );

  -- The record has had the changes up to the serial.
  CREATE TABLE entities (
    id INTEGER PRIMARY KEY,
    serial INTEGER NOT NULL,
    record BLOB NOT NULL
  );

  CREATE TABLE sample_journal (last_serial INTEGER PRIMARY KEY, changes BLOB NOT NULL);
  CREATE TABLE sample_journal_state (folded_serial INTEGER NOT NULL);
  INSERT INTO sample_journal_state VALUES (0);

  -- Samples up to settled_serial are never folded again, since some may have been removed.
  CREATE TABLE series (
    id INTEGER PRIMARY KEY,
    service TEXT NOT NULL,
    entity_type TEXT NOT NULL,
    entity_id TEXT NOT NULL,
    service_path TEXT NOT NULL,
    attribute TEXT NOT NULL,
    settled_serial INTEGER NOT NULL DEFAULT 0,
    UNIQUE (service, entity_type, entity_id, service_path, attribute)
  );
  CREATE INDEX series_by_entity_id ON series (service, entity_id, entity_type, service_path, attribute);

  -- The type is its place among the WORDS of context/packed-values.ts, or else its text. The value is
  -- the first that there is of json, text and number, and with none of them the time in ISO 8601.
  CREATE TABLE samples (
    series INTEGER NOT NULL,
    time INTEGER NOT NULL,
    serial INTEGER NOT NULL,
    type NOT NULL,
    number NUMERIC,
    text TEXT,
    json TEXT,
    PRIMARY KEY (series, time, serial)
  ) WITHOUT ROWID;

  CREATE VIEW ngsi_history (
    service, service_path, entity_type, entity_id, attr_name, time_ms, value_number, value_text
  ) AS
  SELECT service, service_path, entity_type, entity_id, attribute, time, number,
    CASE
      WHEN json IS NOT NULL THEN nullif(json, 'null')
      WHEN text IS NOT NULL OR number IS NOT NULL THEN text
      ELSE strftime('%Y-%m-%dT%H:%M:%S', time / 1000, 'unixepoch') || printf('.%03dZ', time % 1000)
    END
  FROM series CROSS JOIN samples ON samples.series = series.id;
`;
