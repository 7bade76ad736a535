import Boom from '@hapi/boom';
import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { auditChange } from '../../enforcer/access.js';
import { adminAction } from '../../enforcer/action.js';
import type { Credential } from '../../fleet/security/credential.js';
import type { Credentials } from '../../fleet/security/credentials.js';
import { type Interface, MAX_ENDPOINT_LENGTH } from '../../lwm2m/gate.js';
import { isoMilliseconds } from '../../support/dates.js';
import { NotFoundError } from '../../support/errors.js';
import { fileBody, fileIn } from '../file-body.js';
import { jsonBody } from '../json-body.js';
import { pageOf } from '../paging.js';
import { endpointParam, PAGING, strictQuery } from '../schemas.js';
import { MAX_CSV_BYTES, readCredentialsCsv, type RowFault } from './csv.js';
import { type GivenProof, proofOf } from './proof.js';

const MAX_SHOWN_FAULTS = 100;
const MAX_FIELD_LENGTH = 16_384;

/** How DTLS stands, and what devices need to know of the server. */
export interface DtlsState {
  /** Why it is off. */
  fault?: string;
  url?: string;
  certificate?: string;
  publicKey?: string;
  hasAuthority: boolean;
  rawPublicKeys: boolean;
  sessions: number;
  handshakes: number;
}

export interface SecurityRouteParts {
  credentials: Credentials;
  dtlsState: () => DtlsState;
}

const field = (description: string): Joi.Schema =>
  Joi.string().max(MAX_FIELD_LENGTH).empty(['', null]).description(description);

const proofSchema = Joi.object({
  mode: field('psk, rpk or x509'),
  identity: field('The PSK identity; by default the endpoint name'),
  key: field('The pre-shared key in hex; never shown again'),
  publicKey: field('The raw public key, as PEM, or DER in hex or base64'),
  certificate: field("The device's certificate, spelt likewise"),
  cn: field(
    'The common name in a certificate of a trusted authority; by default the endpoint name',
  ),
}).required();

const enforcer = (method: 'read' | 'write') => ({ enforcer: adminAction('credential', method) });

export const securityRoutes = (parts: SecurityRouteParts): ServerRoute[] => [
  {
    method: 'GET',
    path: '/api/dtls',
    options: {
      description: "Whether DTLS is on, and the server's certificate",
      validate: { query: strictQuery() },
      plugins: enforcer('read'),
    },
    handler: parts.dtlsState,
  },
  {
    method: 'GET',
    path: '/api/security',
    options: {
      description: "The devices' credentials, without their keys",
      validate: { query: strictQuery(PAGING).with('page', 'limit') },
      plugins: enforcer('read'),
    },
    handler: ({ query }, h) => pageOf(h, parts.credentials.all(), query, shownCredential),
  },
  importRoute(parts),
  ...slotRoutes(parts, 'registration'),
  ...slotRoutes(parts, 'bootstrap'),
];

function slotRoutes({ credentials, dtlsState }: SecurityRouteParts, use: Interface): ServerRoute[] {
  const isUsual = use === 'registration';
  const path = `/api/security/{ep}${isUsual ? '' : '/bootstrap'}`;
  const what = isUsual
    ? "a device's credentials"
    : 'the credentials that a device has for bootstrap alone';
  const validate = {
    params: Joi.object({ ep: endpointParam.max(MAX_ENDPOINT_LENGTH) }),
    query: strictQuery(),
  };
  const endpointOf = (request: Request): string => request.params.ep as string;
  function shown(endpoint: string): object {
    const credential = credentials.of(endpoint, use);
    if (!credential) throw new NotFoundError(`"${endpoint}" has no ${use} credentials`);
    return shownCredential(credential);
  }
  return [
    {
      method: 'GET',
      path,
      options: {
        description: `Shows ${what}, without the key`,
        validate,
        plugins: enforcer('read'),
      },
      handler: (request) => shown(endpointOf(request)),
    },
    {
      method: 'PUT',
      path,
      options: {
        description: `Sets ${what}`,
        ...jsonBody(proofSchema),
        validate,
        plugins: enforcer('write'),
      },
      async handler(request) {
        const endpoint = endpointOf(request);
        const { hasAuthority, rawPublicKeys } = dtlsState();
        const proof = proofOf(request.payload as GivenProof, endpoint, hasAuthority);
        await credentials.save([{ endpoint, use, proof }]);
        await auditChange(request, `Set ${proof.mode} credentials for the ${use} of ${endpoint}`);
        const warning = proof.mode === 'rpk' && !rawPublicKeys ? NO_RAW_KEYS : undefined;
        return { ...shown(endpoint), warning };
      },
    },
    {
      method: 'DELETE',
      path,
      options: {
        description: `Removes ${isUsual ? 'all credentials of a device' : what}, and ends their sessions`,
        validate,
        plugins: enforcer('write'),
      },
      async handler(request) {
        const endpoint = endpointOf(request);
        const removed = await credentials.remove(endpoint, isUsual ? [use, 'bootstrap'] : [use]);
        const uses = removed.map((one) => one.use).join(' and ');
        await auditChange(request, `Removed the ${uses} credentials of ${endpoint}`);
        return removed.map(shownCredential);
      },
    },
  ];
}

const NO_RAW_KEYS =
  'This server cannot take raw public keys, which need Node.js 22; until then the device must show this key in a certificate';

const importRoute = ({ credentials, dtlsState }: SecurityRouteParts): ServerRoute => ({
  method: 'POST',
  path: '/api/security',
  options: {
    description: 'Imports credentials from CSV, all or none',
    ...fileBody('text/csv', MAX_CSV_BYTES),
    validate: { query: strictQuery() },
    plugins: enforcer('write'),
  },
  async handler(request) {
    const sheet = await readCredentialsCsv(await fileIn(request), dtlsState().hasAuthority);
    const entries = [...sheet.entries.keys()];
    const clashes = credentials
      .clashesOf(entries)
      .map(({ entry, message }) => ({ row: sheet.entries.get(entry)!, message }));
    const faults = [...sheet.faults, ...clashes].sort((a, b) => a.row - b.row);
    if (faults.length > 0) return refusalOf(faults);
    const counts = await credentials.save(entries);
    await auditChange(
      request,
      `Imported credentials: ${counts.added} added, ${counts.changed} changed`,
    );
    return { ...counts, ignoredColumns: sheet.ignoredColumns };
  },
});

function refusalOf(faults: readonly RowFault[]): Boom.Boom {
  const { row, message } = faults[0]!;
  const more = faults.length > 1 ? `; ${faults.length} rows are wrong in all` : '';
  const error = Boom.badRequest(`Nothing was imported. Row ${row}: ${message}${more}`);
  error.output.payload.errors = faults.slice(0, MAX_SHOWN_FAULTS);
  return error;
}

function shownCredential(credential: Credential): object {
  const { endpoint, use, mode, pskIdentity, publicKeyHash, commonName, createdAt, made } =
    credential;
  return {
    endpoint,
    use,
    mode,
    identity: pskIdentity,
    publicKeySha256: publicKeyHash,
    cn: commonName,
    created: isoMilliseconds(createdAt),
    madeByBootstrap: made !== undefined,
  };
}
