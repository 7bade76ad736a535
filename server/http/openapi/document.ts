import type { RequestRoute } from '@hapi/hapi';
import { PACKAGE } from '../../support/version.js';
import { RESPONSES, SCHEMAS, SECURITY_SCHEMES } from './components.js';
import { operationOf } from './operation.js';
import { pathVariants } from './paths.js';
import { subjectOf } from './subjects.js';

/** Routes that only explain a wrong path, or that belong to another service. */
const UNLISTED_TAGS = ['fallback', 'proxy'];

/** What hapi's method `*` is listed as. */
const ANY_METHOD = ['get', 'put', 'post', 'patch', 'delete'];

const DESCRIPTION = [
  'The schemas give the plain spelling of each value. The server also takes others, such as another letter case, and checks some rules between fields that the schemas leave out. The manual has these, and the bodies of successful answers.',
  '`x-enforcer` is the action that the caller must be allowed; a list in it is joined with `.`, and `url.x` is the path parameter `x`. In its place, `open` means that no credentials are needed, and `deferred` that the action depends on the request.',
].join('\n\n');

/** OpenAPI 3.1 as JSON. It does not depend on the order in which the routes were added. */
export function openApiJson(table: readonly RequestRoute[]): string {
  const { version, description, license } = PACKAGE;
  const paths = pathsOf(table);
  const subjects = new Map(
    Object.keys(paths)
      .map(subjectOf)
      .map((subject) => [subject.name, subject]),
  );
  const document = {
    openapi: '3.1.0',
    info: {
      title: 'Scampi',
      version,
      summary: description,
      description: DESCRIPTION,
      license: { name: license, identifier: license },
    },
    servers: [{ url: '/' }],
    security: Object.keys(SECURITY_SCHEMES).map((name) => ({ [name]: [] })),
    tags: Object.values(sorted(subjects)),
    paths,
    components: { securitySchemes: SECURITY_SCHEMES, schemas: SCHEMAS, responses: RESPONSES },
  };
  return `${JSON.stringify(document, undefined, 2)}\n`;
}

function pathsOf(table: readonly RequestRoute[]): Record<string, object> {
  const listed = table.filter(
    ({ settings }) => !settings.tags?.some((tag) => UNLISTED_TAGS.includes(tag)),
  );
  const variants = listed.flatMap((route) =>
    pathVariants(route.path).map((variant) => ({ route, variant })),
  );
  // As in hapi's router, the more exact of two routes wins: it is set last.
  const vagueness = ({ route, variant }: (typeof variants)[number]): number =>
    (route.method === '*' ? 2 : 0) + (variant.isShortened ? 1 : 0);
  const paths = new Map<string, Map<string, object>>();
  for (const { route, variant } of variants.sort((a, b) => vagueness(b) - vagueness(a))) {
    const operations = paths.get(variant.path) ?? new Map<string, object>();
    for (const method of route.method === '*' ? ANY_METHOD : [route.method]) {
      operations.set(method, operationOf(method, variant, route.settings));
    }
    paths.set(variant.path, operations);
  }
  return sorted(new Map([...paths].map(([path, operations]) => [path, sorted(operations)])));
}

/** By code unit, which no locale changes. */
function sorted<Value>(map: ReadonlyMap<string, Value>): Record<string, Value> {
  return Object.fromEntries([...map].sort(([a], [b]) => (a < b ? -1 : 1)));
}
