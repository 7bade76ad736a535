import { Store } from './store.js';

// Not localStorage: that would also hand the token to any page of a proxied service, on this origin.
const TOKEN_KEY = 'scampi.token';
export const token = new Store(sessionStorage.getItem(TOKEN_KEY));
token.listen(() => {
  if (token.value === null) sessionStorage.removeItem(TOKEN_KEY);
  else sessionStorage.setItem(TOKEN_KEY, token.value);
});

/** Why the login page is shown again, where the user did not ask for it. */
export const loginNotice = new Store('');

export class ApiError extends Error {
  /** 0 where no answer came. */
  readonly status: number;
  /** The faults by row, of an import. */
  readonly rows: { row: number; message: string }[];

  constructor(status: number, message: string, rows: ApiError['rows'] = []) {
    super(message);
    this.status = status;
    this.rows = rows;
  }
}

export type Query = Record<string, string | number | boolean | undefined>;
type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

export interface Paged<Row> {
  rows: Row[];
  total: number;
}

/** A template tag that percent-encodes each value, so that a name stays one segment. */
export const url = (parts: TemplateStringsArray, ...values: (string | number)[]): string =>
  String.raw(parts, ...values.map(encodeURIComponent));

export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== '');
  const search = new URLSearchParams(given.map(([key, value]) => [key, String(value)])).toString();
  return search ? `${path}?${search}` : path;
}

/** Rejects with the server's own message. A `Blob` goes as it is, and any other body as JSON. */
export async function request(
  method: Method,
  path: string,
  body?: unknown,
  { signal, headers }: { signal?: AbortSignal; headers?: Record<string, string> } = {},
): Promise<Response> {
  const sent = token.value;
  const response = await fetch(path, {
    method,
    signal,
    headers: { ...headers, ...(sent !== null && { authorization: `Bearer ${sent}` }) },
    body: body instanceof Blob ? body : JSON.stringify(body),
    // With this, no challenge can bring up the browser's own dialog.
    credentials: 'omit',
    cache: 'no-store',
  }).catch(() => {
    throw new ApiError(0, 'The server cannot be reached');
  });
  if (response.ok) return response;
  if (response.status === 401 && sent !== null && sent === token.value) {
    loginNotice.set('Your login has ended. Log in again to go on.');
    token.set(null);
  }
  const fault = (await response.json().catch(() => ({}))) as {
    message?: string;
    /** As the FIWARE faces call it. */
    description?: string;
    /** As Perseo does. */
    error?: string;
    errors?: ApiError['rows'];
  };
  const message =
    fault.message ?? fault.description ?? fault.error ?? `The server answered ${response.status}`;
  throw new ApiError(response.status, message, fault.errors);
}

export async function call<Answer = unknown>(
  method: Method,
  path: string,
  body?: unknown,
): Promise<Answer> {
  const response = await request(method, path, body);
  return (response.status === 204 ? undefined : await response.json()) as Answer;
}

export const get = <Answer>(path: string, query: Query = {}): Promise<Answer> =>
  call<Answer>('GET', withQuery(path, query));

export async function pageIn<Row>(response: Response, totalHeader: string): Promise<Paged<Row>> {
  const rows = (await response.json()) as Row[];
  return { rows, total: Number(response.headers.get(totalHeader) ?? rows.length) };
}

export const getPage = async <Row>(path: string, query: Query): Promise<Paged<Row>> =>
  pageIn(await request('GET', withQuery(path, query)), 'x-total-count');

/** Asking again would not help, and would fill the audit. */
export const isForbidden = (error: unknown): boolean =>
  error instanceof ApiError && error.status === 403;

/** For `catch`: gives `fallback` in place of a 404. */
export const ifMissing =
  <Fallback>(fallback: Fallback) =>
  (error: unknown): Fallback => {
    if (error instanceof ApiError && error.status === 404) return fallback;
    throw error;
  };

/** A plain link could not carry the token. */
export async function download(path: string, fileName: string): Promise<void> {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(await (await request('GET', path)).blob());
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
