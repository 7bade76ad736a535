import { type Paged, url, withQuery } from '../lib/api.js';
import { fiware, getAt, type Place } from '../context/fiware.js';
import { PAGE_ROWS } from '../ui/table.js';

const PLAIN_PATH = '/perseo/rules';
const VISUAL_PATH = '/perseo/m2m/vrules';

/** Stands in the address for a rule that is yet to be saved. No rule has this name. */
export const NEW_RULE = '+';

/** A rule belongs to one exact service path. */
export type RulePlace = Required<Place>;

export type Kind = 'epl' | 'nosignal' | 'visual';

export const KINDS: Record<Kind, string> = { epl: 'EPL', nosignal: 'No signal', visual: 'Visual' };

/** A plain or a visual rule, as it is sent. */
export type Draft = { name: string } & Record<string, unknown>;

export interface Rule {
  name: string;
  description?: unknown;
  misc?: unknown;
  text?: string;
  nosignal?: object;
  action?: { type: string } | { type: string }[];
  /** The visual rule that it was made from. */
  VR?: { active?: unknown };
  warning?: string;
  timesFired: number;
  lastFired: string | null;
  lastError: string | null;
  lastErrorTime: string | null;
}

/** What an action would send, or the `error` that keeps it from that. */
export type Preview = { type: string; error?: string } & Record<string, unknown>;

export interface Firing {
  /** The index of the newest event so far. */
  event: number;
  values: Record<string, unknown>;
  actions: Preview[];
}

export interface Trial {
  firings: Firing[];
  warning?: string;
}

export const kindOf = ({ VR, nosignal }: Rule): Kind =>
  VR ? 'visual' : nosignal ? 'nosignal' : 'epl';

export const rulesHref = ({ tenant, path }: RulePlace, name?: string): string =>
  withQuery(name ? url`#/rules/${name}` : '#/rules', { tenant, path });

/** Visual rules are among them. */
export async function listRules(place: RulePlace, page: number): Promise<Paged<Rule>> {
  const query = { limit: PAGE_ROWS, offset: (page - 1) * PAGE_ROWS };
  const { data, count } = await getAt<{ data: Rule[]; count: number }>(place, PLAIN_PATH, query);
  return { rows: data, total: count };
}

export const loadRule = async (place: RulePlace, name: string): Promise<Rule> =>
  (await getAt<{ data: Rule }>(place, PLAIN_PATH + url`/${name}`, {})).data;

export function saveRule(place: RulePlace, draft: Draft, isNew: boolean): Promise<Response> {
  const path = 'cards' in draft ? VISUAL_PATH : PLAIN_PATH;
  return isNew
    ? fiware(place, 'POST', path, draft)
    : fiware(place, 'PUT', path + url`/${draft.name}`, draft);
}

export const deleteRule = (place: RulePlace, name: string): Promise<Response> =>
  fiware(place, 'DELETE', PLAIN_PATH + url`/${name}`);

export async function tryRule(place: RulePlace, rule: Draft, events: unknown[]): Promise<Trial> {
  const response = await fiware(place, 'POST', '/perseo/try', { rule, events });
  return ((await response.json()) as { data: Trial }).data;
}
