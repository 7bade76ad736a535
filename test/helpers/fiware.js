import { apiAt, startScampi } from './scampi.js';

/** The whole server with its faces on; see `startScampi`. */
export function startFaces(t, env = {}, options = undefined) {
  return startScampi(t, { SCAMPI_FACES: 'all', ...env }, options);
}

/** Calls a face as a FIWARE client does: under a prefix, with tenancy headers and a JSON body. */
export function faceApi(scampi, prefix, service, servicePath) {
  const api = apiAt(() => scampi.httpUrl + prefix);
  const usual = (body) => ({
    ...(service && { 'fiware-service': service }),
    ...(servicePath && { 'fiware-servicepath': servicePath }),
    ...(body !== undefined && { 'content-type': 'application/json' }),
  });
  return Object.fromEntries(
    Object.entries(api).map(([verb, call]) => [
      verb,
      (path, body, headers) => call(path, body, { ...usual(body), ...headers }),
    ]),
  );
}
