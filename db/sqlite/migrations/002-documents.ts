export const documents = `
  CREATE TABLE documents (
    collection TEXT NOT NULL,
    key TEXT NOT NULL,
    record TEXT NOT NULL,
    PRIMARY KEY (collection, key)
  );

  -- Of a device that has left: a JSON array of its last address, port and time.
  ALTER TABLE registrations ADD COLUMN last_address TEXT;
`;
