import { randomBytes } from 'node:crypto';
import type { Channel } from '../delivery/channel.js';
import { failureOf, sendInTurn } from './in-turn.js';
import { oauthHeader } from './oauth.js';
import { type Outlet, ownSettings } from './outlet.js';
import type { TwitterKeys } from './settings.js';

const DEFAULT_URL = 'https://api.x.com/2/tweets';
/** X's answer to a text that is too long or posted already. */
const FORBIDDEN = 403;

export function twitterChannel(outlet: Outlet): Channel {
  return {
    send: ({ destination, messages, rules }) =>
      sendInTurn(messages, outlet, async ({ messageId, body }) => {
        const call = { method: 'POST', url: rules?.channels?.twitterUrl ?? DEFAULT_URL };
        const keys = ownSettings<TwitterKeys>(destination, outlet);
        const once = { nonce: randomBytes(16).toString('hex'), time: outlet.clock.now() };
        const headers = {
          authorization: oauthHeader(call, keys, once),
          'content-type': 'application/json',
          'webhook-id': messageId,
        };
        const failure = failureOf(await outlet.client.send({ ...call, headers, body }));
        return failure?.status === FORBIDDEN ? { ...failure, isFinal: true } : failure;
      }),
  };
}
