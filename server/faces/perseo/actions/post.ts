import type { Json } from '../../../../db/context-records.js';
import {
  buildCall,
  type BuiltCall,
  checkTemplate,
  type Pairs,
} from '../../../context/calls/http-template.js';
import {
  HIDDEN,
  isCredentialHeader,
  type Target,
  type Targets,
} from '../../../context/calls/targets.js';
import { splitUrl } from '../../../context/calls/url-template.js';
import { fillText, hasMacro } from '../../../context/substitution.js';
import { isHtml, objectOf, optionalText, requiredText } from './reading.js';
import type { ActionKind, Firing, GivenAction, StoredAction } from './types.js';

const KEYS = ['url', 'method', 'headers', 'qs', 'json'];

export function postKind(targets: Targets): ActionKind {
  function callOf({ target, parameters }: StoredAction, firing: Firing): BuiltCall {
    const method = fillText(methodIn(parameters), firing.values).toUpperCase();
    const template = { ...targets.open(target!), method };
    if (method !== target!.shown.method) checkTemplate(template);
    const call = buildCall(template, firing.values);
    // Whatever the rule says, or a loop through the receiver would never end.
    call.headers.set('fiware-correlator', firing.correlator);
    return call;
  }

  return {
    read(given, before) {
      const wanted = targetOf(given);
      const replaced = before.find(({ target }) => placeOf(target!.shown) === placeOf(wanted));
      const target = targets.seal(wanted, replaced?.target);
      const parameters = { ...given.parameters, url: target.shown.url };
      if (!given.parameters.headers) return { parameters, target };
      const headers = Object.entries(given.parameters.headers).map(withoutSecret);
      return { parameters: { ...parameters, headers: Object.fromEntries(headers) }, target };
    },
    messages(stored, firing) {
      const { method, url, headers, body = '' } = callOf(stored, firing);
      if (!body && !headers.has('content-type')) headers.set('content-type', '');
      const destination = targets.destinationOf(stored.target!, url.origin);
      return [
        { destination, body, call: { method, url: url.href, ...targets.ownHeaders(headers) } },
      ];
    },
    preview(stored, firing) {
      const { method, url, headers, body } = callOf(stored, firing);
      const shown = Object.fromEntries([...headers].map(withoutSecret));
      return { method, url: url.href, headers: shown, body };
    },
  };
}

const withoutSecret = ([name, value]: [string, unknown]): [string, Json] => [
  name,
  value !== '' && isCredentialHeader(name) ? HIDDEN : (value as Json),
];

const methodIn = (parameters: GivenAction['parameters']): string =>
  optionalText(parameters.method, 'method') ?? 'POST';

const placeOf = ({ url }: Target): string =>
  JSON.stringify({ ...splitUrl(url), userInfo: undefined });

function targetOf({ template, parameters }: GivenAction): Target {
  objectOf(parameters, 'parameters', KEYS);
  const method = methodIn(parameters);
  const json = parameters.json ?? undefined;
  const payload = json === undefined ? template : undefined;
  const headers = pairsOf(parameters.headers, 'headers');
  const isUntypedHtml =
    payload && isHtml(payload) && !headers.some(([name]) => /^content-type$/i.test(name));
  return {
    isCustom: true,
    url: requiredText(parameters.url, 'url').trim(),
    method: hasMacro(method) ? 'POST' : method.toUpperCase(),
    headers: isUntypedHtml ? [...headers, ['content-type', 'text/html; charset=utf-8']] : headers,
    qs: pairsOf(parameters.qs, 'qs'),
    payload,
    json,
  };
}

function pairsOf(given: Json | undefined, what: string): Pairs {
  return Object.entries(objectOf(given ?? {}, what)).map(([name, value]) => [
    name,
    typeof value === 'boolean' ? String(value) : (optionalText(value, `${what}.${name}`) ?? ''),
  ]);
}
