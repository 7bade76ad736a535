import { fillText } from '../../../context/substitution.js';
import { hiding, type OwnChannels, secretOf } from './own-channel.js';
import { objectOf, requiredText } from './reading.js';
import type { ActionKind, Firing, StoredAction } from './types.js';

const KEYS = ['consumer_key', 'consumer_secret', 'access_token_key', 'access_token_secret'];

const postOf = ({ template = '' }: StoredAction, { values }: Firing): { text: string } => ({
  text: fillText(template, values),
});

export function twitterKind(own: OwnChannels): ActionKind {
  return {
    read({ template, parameters }, before) {
      objectOf(parameters, 'parameters', KEYS);
      requiredText(template, 'template');
      // No rule can change where these go.
      const kept = own.kept<Record<string, string>>(before, true, () => true);
      const keys = KEYS.map((key) => [
        key,
        requiredText(secretOf(parameters[key], kept?.[key], key), key),
      ]);
      const sealed = own.seal(Object.fromEntries(keys) as object);
      return { parameters: hiding(parameters, ...KEYS), sealed };
    },
    messages: (stored, firing) => [
      {
        destination: own.destination('twitter', undefined, stored.sealed),
        body: JSON.stringify(postOf(stored, firing)),
      },
    ],
    preview: postOf,
  };
}
