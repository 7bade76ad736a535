// The bodies of QuantumLeap's answers.
import { isoMilliseconds } from '../../support/dates.js';
import { leaf } from './json-pieces.js';
import type { Track } from './tracks.js';

/** One route, with its twin that ends in `/value`. The tracks are never none. */
export interface Shape {
  path: string;
  description: string;
  /** Each attribute has tracks of its own, and is not joined with the others by time. */
  isByAttribute?: true;
  whole(tracks: Track[]): object;
  value(tracks: Track[]): object;
}

export const printTime = (time: number): string => `${isoMilliseconds(time).slice(0, -1)}+00:00`;

// Clients of QuantumLeap up to 1.0.0 read the longer names.
export const idOf = ({ id }: { id: string }): object => ({ id, entityId: id });
export const typeOf = ({ type }: { type: string }): object => ({ type, entityType: type });

const nameOf = (track: Track): string => track.attributes[0]!.attrName;
const indexOf = ({ times }: Track): object => leaf(() => times.map(printTime));
const attributesOf = ({ attributes }: Track): object[] => attributes.map((one) => leaf(() => one));
const single = (track: Track): object => ({
  index: indexOf(track),
  values: leaf(() => track.attributes[0]!.values),
});
const joined = (track: Track): object => ({
  index: indexOf(track),
  attributes: attributesOf(track),
});

const entities = (tracks: Track[], series: (track: Track) => object): object[] =>
  tracks.map((track) => ({ ...idOf(track), ...series(track) }));

const types = (tracks: Track[]): object[] =>
  groups(tracks, ({ type }) => type).map((group) => ({
    ...typeOf(group[0]!),
    entities: entities(group, single),
  }));

const attribute = (tracks: Track[]): object => ({
  attrName: nameOf(tracks[0]!),
  types: types(tracks),
});

function groups(tracks: Track[], keyOf: (track: Track) => string): Track[][] {
  const byKey = new Map<string, Track[]>();
  for (const track of tracks) {
    const group = byKey.get(keyOf(track));
    if (group) group.push(track);
    else byKey.set(keyOf(track), [track]);
  }
  return [...byKey.values()];
}

export const SHAPES: readonly Shape[] = [
  {
    path: '/v2/entities/{id}/attrs/{attr}',
    description: 'The history of one attribute of an entity',
    whole: ([one]) => ({ ...idOf(one!), ...typeOf(one!), attrName: nameOf(one!), ...single(one!) }),
    value: ([one]) => single(one!),
  },
  {
    path: '/v2/entities/{id}',
    description: "The history of an entity's attributes",
    whole: ([one]) => ({ ...idOf(one!), ...typeOf(one!), ...joined(one!) }),
    value: ([one]) => ({ index: indexOf(one!), values: attributesOf(one!) }),
  },
  {
    path: '/v2/types/{type}/attrs/{attr}',
    description: 'The history of one attribute of the entities of a type',
    whole: (tracks) => ({
      ...typeOf(tracks[0]!),
      attrName: nameOf(tracks[0]!),
      entities: entities(tracks, single),
    }),
    value: (tracks) => ({ values: entities(tracks, single) }),
  },
  {
    path: '/v2/types/{type}',
    description: 'The history of the entities of a type',
    whole: (tracks) => ({ ...typeOf(tracks[0]!), entities: entities(tracks, joined) }),
    value: (tracks) => ({ values: entities(tracks, joined) }),
  },
  {
    path: '/v2/attrs/{attr}',
    description: 'The history of one attribute of all entities',
    whole: attribute,
    value: (tracks) => ({ values: types(tracks) }),
  },
  {
    path: '/v2/attrs',
    description: 'The history of each attribute of all entities',
    isByAttribute: true,
    whole: (tracks) => ({ attrs: groups(tracks, nameOf).map(attribute) }),
    value: (tracks) => ({ values: groups(tracks, nameOf).map(attribute) }),
  },
];
