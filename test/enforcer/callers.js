import { basic } from '../helpers/api.js';

export const PASSWORD = 'the password of an account';

export const bearer = (token) => ({ authorization: `Bearer ${token}` });
export const byPassword = (name, password = PASSWORD) => ({ authorization: basic(name, password) });

/** Adds an account, and gives the headers that log in as it. */
export async function addAccount({ api }, name, role, fields) {
  const { status, body } = await api.post('/api/accounts', {
    name,
    password: PASSWORD,
    role,
    ...fields,
  });
  if (status !== 201) throw new Error(body.message);
  return byPassword(name);
}

/** The status of a GET with these headers. */
export const statusFor = async ({ api }, headers, path = '/api/me') =>
  (await api.get(path, undefined, headers)).status;
