// Calls to the FIWARE faces, which take their tenant in a header.
import { type Paged, pageIn, type Query, request, withQuery } from '../lib/api.js';
import { PAGE_ROWS } from '../ui/table.js';

export interface Place {
  tenant: string;
  /** Absent for all service paths. */
  path?: string;
}

export function fiware(
  { tenant, path }: Place,
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE',
  address: string,
  body?: object,
): Promise<Response> {
  // A header cannot hold every character. Encoded, a bad one gets the server's explanation.
  const headers = {
    'fiware-service': encodeURI(tenant),
    ...(path && { 'fiware-servicepath': encodeURI(path) }),
    ...(body && { 'content-type': 'application/json' }),
  };
  return request(method, address, body, { headers });
}

export async function getAt<Answer>(place: Place, path: string, query: Query): Promise<Answer> {
  return (await (await fiware(place, 'GET', withQuery(path, query))).json()) as Answer;
}

export const pageQuery = (page: number): Query => ({
  limit: PAGE_ROWS,
  offset: (page - 1) * PAGE_ROWS,
  options: 'count',
});

export const countedPage = <Row>(response: Response): Promise<Paged<Row>> =>
  pageIn(response, 'fiware-total-count');

/** A regular expression that matches just this text. */
export const literally = (text: string): string => text.replace(/[\\.+*?()|[\]{}^$]/g, '\\$&');
