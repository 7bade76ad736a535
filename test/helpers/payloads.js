import { decodePayload, encodePayload } from '#dist/server/lwm2m/codecs/index.js';
import { objectLinksOf } from '#dist/server/lwm2m/object-links.js';
import { ObjectCatalog } from '#dist/server/lwm2m/objects/catalog.js';
import { formatPath, parsePath } from '#dist/server/lwm2m/path.js';

export const NOW = Date.parse('2026-03-02T10:00:00Z');

const catalog = new ObjectCatalog();

export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

export const reading = (path, type, value) => ({ path: parsePath(path), type, value });

/** The context of a request to a client that registered with `links`. */
export function contextOf(path, { links = '</3/0>', ...overrides } = {}) {
  const announced = objectLinksOf(links);
  const model = catalog.modelFor(announced);
  return { path: parsePath(path), model, rootPath: announced.rootPath, now: NOW, ...overrides };
}

export const decode = (format, path, payload, options) =>
  decodePayload(format, Buffer.from(payload), contextOf(path, options));

/** The decoded values by path. */
export const valuesOf = (...request) =>
  Object.fromEntries(decode(...request).map(({ path, value }) => [formatPath(path), value]));

export const encode = (format, path, readings, options) =>
  encodePayload(format, readings, contextOf(path, options));
