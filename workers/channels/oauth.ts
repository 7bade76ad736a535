import { createHmac } from 'node:crypto';
import type { TwitterKeys } from './settings.js';

/** RFC 5849 §3.6 */
const encode = (text: string): string =>
  encodeURIComponent(text).replace(
    /[!'()*]/g,
    (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`,
  );

/** The `Authorization` header of OAuth 1.0a, for a call whose body is no form (RFC 5849 §3.4). */
export function oauthHeader(
  { method, url }: { method: string; url: string },
  keys: TwitterKeys,
  { nonce, time }: { nonce: string; time: number },
): string {
  const own = Object.entries({
    oauth_consumer_key: keys.consumer_key,
    oauth_nonce: nonce,
    oauth_signature_method: 'HMAC-SHA1',
    oauth_timestamp: String(Math.floor(time / 1000)),
    oauth_token: keys.access_token_key,
    oauth_version: '1.0',
  });
  const { origin, pathname, searchParams } = new URL(url);
  // A space sorts before any encoded character, so this orders by name and then by value.
  const fields = [...searchParams, ...own].map((pair) => pair.map(encode).join(' ')).sort();
  const base = [method, origin + pathname, fields.join('&').replaceAll(' ', '=')];
  const key = [keys.consumer_secret, keys.access_token_secret].map(encode).join('&');
  const signature = createHmac('sha1', key).update(base.map(encode).join('&')).digest('base64');
  own.push(['oauth_signature', signature]);
  return `OAuth ${own.map(([name, value]) => `${name}="${encode(value)}"`).join(', ')}`;
}
