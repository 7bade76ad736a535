import { readEntity } from '#dist/server/context/ngsi/v2-reader.js';

export const SEEDED = { seed: 7, numRuns: 500 };

const DATES = { createdAt: Date.parse('2026-01-01'), modifiedAt: Date.parse('2026-02-01') };

/** A stored entity, from attributes as NGSI v2 writes them. */
export function entity(id, attributes = {}) {
  const given = readEntity({ id, type: 'Thing', ...attributes }, { isTrusted: true });
  return { ...given, ...DATES, attributes: given.attributes.map((one) => ({ ...one, ...DATES })) };
}

export const refusal = (message, status = 400) => ({ status, message });

/** Whether a parser takes its input. Any failure but a refusal is thrown on. */
export function isTaken(parse) {
  try {
    parse();
    return true;
  } catch (error) {
    if (error.status !== 400) throw error;
    return false;
  }
}
