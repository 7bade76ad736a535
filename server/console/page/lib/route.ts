import { type Query, url, withQuery } from './api.js';
import { Store, useStore } from './store.js';

interface Route {
  segments: string[];
  query: URLSearchParams;
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

function current(): Route {
  const [path = '', ...search] = location.hash.slice(1).split('?');
  const segments = path.split('/').filter(Boolean).map(decoded);
  return { segments, query: new URLSearchParams(search.join('?')) };
}

const route = new Store(current());
addEventListener('hashchange', () => route.set(current()));

export const useRoute = (): Route => useStore(route);

export function go(href: string): void {
  location.hash = href;
}

/** Keeps a filter in the address, so that it outlasts a reload and the way back. */
export function setQuery(changes: Query): void {
  const query = { ...Object.fromEntries(route.value.query), ...changes };
  history.replaceState(null, '', withQuery(location.hash.split('?')[0] || '#/', query));
  route.set(current());
}

export const deviceHref = (endpoint: string, tab = '', query: Query = {}): string =>
  withQuery(url`#/devices/${endpoint}` + (tab && `/${tab}`), query);
