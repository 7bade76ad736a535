import type { Request, ServerRoute } from '@hapi/hapi';
import { inBatches } from '../../context/history/batches.js';
import { Budget } from '../../context/history/budget.js';
import type { ContextHistory, RecordedEntity } from '../../context/history/history.js';
import { send } from '../../http/history/answers.js';
import { scopeOf, tenantAction } from '../common/fiware-request.js';
import { jsonPieces } from './json-pieces.js';
import { listSchema, noRecords, queryOf, querySchema, selectionOf } from './query.js';
import { idOf, printTime, type Shape, SHAPES, typeOf } from './shapes.js';
import { type Track, Tracks } from './tracks.js';

const plugins = { enforcer: tenantAction('read') };

export function readingRoutes(history: ContextHistory): ServerRoute[] {
  const route = (shape: Shape, part: 'whole' | 'value'): ServerRoute => ({
    method: 'GET',
    path: part === 'whole' ? shape.path : `${shape.path}/value`,
    options: {
      description: shape.description + (part === 'whole' ? '' : ': the values alone'),
      validate: { query: querySchema },
      plugins,
    },
    async handler(request, h) {
      const body = shape[part](await tracksOf(history, request, shape));
      return send(h, { type: 'application/json', pieces: jsonPieces(body) });
    },
  });
  const routes = SHAPES.flatMap((shape) => [route(shape, 'whole'), route(shape, 'value')]);
  return [listEntities(history), ...routes];
}

const listEntities = (history: ContextHistory): ServerRoute => ({
  method: 'GET',
  path: '/v2/entities',
  options: {
    description: 'The entities that have samples, each with the time of its last',
    validate: { query: listSchema },
    plugins,
  },
  async handler(request) {
    const { fromDate: from, toDate: to, offset, limit } = queryOf(request);
    const listed = [];
    let seen = 0;
    for await (const batch of batchesOf(history, request)) {
      const times = await Promise.all(
        batch.map(({ columns }) => history.lastTime(columns, { from, to })),
      );
      for (const [at, entity] of batch.entries()) {
        const time = times[at];
        if (time === undefined || seen++ < offset) continue;
        listed.push({ ...idOf(entity), ...typeOf(entity), index: printTime(time) });
        if (listed.length === limit) return listed;
      }
    }
    if (listed.length === 0) throw noRecords();
    return listed;
  },
});

/** The entities of a query. Ends early where the caller has hung up. */
async function* batchesOf(
  history: ContextHistory,
  request: Request,
): AsyncGenerator<RecordedEntity[]> {
  const selection = await selectionOf(history, request, scopeOf(request));
  for await (const batch of inBatches(history.entities(selection))) {
    if (!request.active()) return;
    yield batch;
  }
}

async function tracksOf(history: ContextHistory, request: Request, shape: Shape): Promise<Track[]> {
  const query = queryOf(request);
  const budget = new Budget();
  const byName = new Map<string, Tracks>();
  const gatherer = (name: string): Tracks => {
    if (!byName.has(name)) {
      byName.set(name, new Tracks(history, query, 'id' in request.params, budget));
    }
    return byName.get(name)!;
  };
  const add = (entity: RecordedEntity): Promise<void>[] =>
    shape.isByAttribute
      ? entity.columns.map((column) => gatherer(column.name).add({ ...entity, columns: [column] }))
      : [gatherer('').add(entity)];
  for await (const batch of batchesOf(history, request)) await Promise.all(batch.flatMap(add));
  const names = new Set((shape.isByAttribute && query.attrs) || [...byName.keys()].sort());
  const tracks = [...names].flatMap((name) => byName.get(name)?.finish() ?? []);
  if (tracks.length > 0) return tracks;
  const needsNumbers = query.aggrMethod && query.aggrMethod !== 'count';
  throw noRecords(needsNumbers ? `Only numbers count for ${query.aggrMethod}.` : '');
}
