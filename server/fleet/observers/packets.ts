import type { ClientModel } from '../../lwm2m/objects/definition.js';
import { formatPath, isWithin, type Path } from '../../lwm2m/path.js';
import type { Value } from '../../support/values.js';
import { narrowed, pathIds, resultMessage, type ShownValue } from '../messages.js';
import { meets, shownLimit } from './condition.js';
import type { Observer, PacketRule } from './observer.js';

interface Occasion {
  endpoint: string;
  path: Path;
  value: Value | null;
  posting: PacketRule;
}

const VARIABLES = new Map<unknown, (occasion: Occasion) => unknown>([
  ['$eID', ({ endpoint }) => endpoint],
  ['$resource', ({ path }) => formatPath(path)],
  ['$value', ({ value }) => value],
  ['$threshold', ({ posting }) => shownLimit(posting.threshold)],
  ['$condition', ({ posting }) => posting.operator ?? null],
]);

/** The bodies that an observer posts for some values: one for each that meets its condition. */
export function packetsFor(
  { endpoint, target }: Pick<Observer, 'endpoint' | 'target'>,
  posting: PacketRule,
  values: readonly ShownValue[],
  model: ClientModel,
): unknown[] {
  const covered = values.filter(({ path }) =>
    target.paths.some((observed) => isWithin(path, observed.slice(0, 3))),
  );
  if (target.isComposite) {
    const names = posting.withNames ? model : undefined;
    const results = covered.map((value) => resultMessage(endpoint, value, [], names));
    return results.length > 0 ? [results] : [];
  }
  return covered.flatMap((shown) => {
    const part = narrowed(shown, target.path);
    if (!part || !meets(posting, shown.type, part.value)) return [];
    return [packetOf({ endpoint, posting, ...part })];
  });
}

function packetOf(occasion: Occasion): unknown {
  const { endpoint, path, value, posting } = occasion;
  if (posting.outputPacket) {
    return Object.fromEntries(
      posting.outputPacket.map(({ field, value: given }) => {
        const variable = VARIABLES.get(given);
        return [field, variable ? variable(occasion) : given];
      }),
    );
  }
  // Here alone Homard has no leading slash, and the value as a string.
  const text = typeof value === 'string' || value === null ? value : JSON.stringify(value);
  return { eid: endpoint, url: path.join('/'), ...pathIds(path), value: text };
}
