// The id's block comes first, so that a commit writes to few pages, whatever its devices.
export const deliveriesByDevice = `
  CREATE INDEX deliveries_by_device ON deliveries (id >> 10, record ->> 'endpoint');
`;
