import type { Change } from '../../../../db/changes.js';
import type { Json } from '../../../../db/context-records.js';
import {
  channelSettingsOf,
  type FlatChannelSettings,
} from '../../../../workers/channels/settings.js';
import { bounded } from '../../../context/calls/http-template.js';
import { NamedError } from '../../../context/errors.js';
import type { ContextServices } from '../../../context/services.js';
import { namesIn } from '../../../context/substitution.js';
import { tenantDelivery } from '../../../fleet/destinations.js';
import { InputError } from '../../../support/errors.js';
import { isDeeperThan } from '../../../support/nesting.js';
import type { FaceParts } from '../../common/face.js';
import { emailKind } from './email.js';
import { outsideWriter } from './outside-writer.js';
import { OwnChannels } from './own-channel.js';
import { postKind } from './post.js';
import { numberIn, objectOf, optionalText } from './reading.js';
import { smsKind } from './sms.js';
import { twitterKind } from './twitter.js';
import type { ActionKind, ActionType, Firing, StoredAction } from './types.js';
import { embeddedWriter, updateChannel } from './update-channel.js';
import { UPDATE_SCHEME, updateKind } from './update.js';

export type { Firing, StoredAction };

export interface ActionSettings extends FlatChannelSettings {
  /** Takes the updates in place of the embedded broker. */
  orionUrl?: string;
}

const KEYS = ['type', 'template', 'parameters', 'interval'];
const MAX_ACTIONS = 50;
const MAX_ACTION_LENGTH = 64 * 1024;
const MAX_DEPTH = 50;
/** Marks a rule's deliveries in the outbox. It is on disk. */
const TAG_PREFIX = 'rule ';

/** Reads the actions of rules, and turns their firings into deliveries. */
export class Actions {
  readonly #kinds: Record<ActionType, ActionKind>;
  readonly #listeners: ((ruleId: string, reason: string) => void)[] = [];
  #stopped = false;

  constructor(parts: FaceParts, settings: ActionSettings, context: ContextServices) {
    const own = new OwnChannels(parts);
    const channels = channelSettingsOf(settings);
    this.#kinds = {
      update: updateKind(parts.secrets),
      post: postKind(context.targets),
      email: emailKind(own, channels),
      sms: smsKind(own, channels),
      twitter: twitterKind(own),
    };
    const writer = settings.orionUrl
      ? outsideWriter(settings.orionUrl, parts.httpClient)
      : embeddedWriter(context.broker, parts);
    parts.dispatcher.deliverHere(
      UPDATE_SCHEME,
      updateChannel(parts, writer, () => this.#stopped),
    );
    parts.dispatcher.onTried(({ tag, failure }) => {
      if (!failure || !tag.startsWith(TAG_PREFIX)) return;
      for (const listener of this.#listeners)
        listener(tag.slice(TAG_PREFIX.length), failure.reason);
    });
  }

  /**
   * Checks one action or an array, and seals their secrets. Throws an `InputError`.
   * @param before what they replace, whose secrets a `***` keeps for the same destination
   */
  read(given: unknown, before: readonly StoredAction[] = []): StoredAction[] {
    const list: unknown[] = Array.isArray(given) ? given : [given];
    if (given === undefined || list.length === 0) throw new InputError('The action is missing');
    if (list.length > MAX_ACTIONS) throw new InputError(`A rule may have ${MAX_ACTIONS} actions`);
    return list.map((one, at) => {
      try {
        return this.#readOne(one, [...before.slice(at, at + 1), ...before]);
      } catch (error) {
        if (!(error instanceof InputError || error instanceof NamedError)) throw error;
        const which = list.length > 1 ? `action ${at + 1}` : 'action';
        throw new InputError(`Invalid ${which}: ${error.message}`);
      }
    });
  }

  /** Names the setting of each channel that is not set up. */
  warning(stored: readonly StoredAction[]): string | undefined {
    const warnings = stored.flatMap((one) => this.#kinds[one.type].warning?.(one) ?? []);
    return [...new Set(warnings)].join('. ') || undefined;
  }

  /** As it was given, with `***` for each secret. */
  show({ type, template, parameters, interval }: StoredAction): object {
    return {
      type,
      ...(template !== undefined && { template }),
      parameters,
      ...(interval !== undefined && { interval }),
    };
  }

  /** Those of its macros. */
  names({ template = '', parameters }: StoredAction): string[] {
    return [...new Set([...namesIn(template), ...namesWithin(parameters)])];
  }

  /** The rows for the outbox. Throws where the values cannot be used. */
  fire(stored: StoredAction, firing: Firing): Change[] {
    const { rule, time } = firing;
    const tag = TAG_PREFIX + rule.id;
    return this.#kinds[stored.type]
      .messages(stored, withBound(firing))
      .map(({ destination, body, call }) =>
        tenantDelivery(rule.service, destination, { body, call: { ...call, tag } }, time),
      );
  }

  /** What `fire` would send, without secrets. Throws as that does. */
  preview(stored: StoredAction, firing: Firing): object {
    return { type: stored.type, ...this.#kinds[stored.type].preview(stored, withBound(firing)) };
  }

  /** The listener hears of each try that fails. */
  onFailure(listener: (ruleId: string, reason: string) => void): void {
    this.#listeners.push(listener);
  }

  /** Begins no further update. */
  stop(): void {
    this.#stopped = true;
    this.#listeners.length = 0;
  }

  #readOne(given: unknown, before: readonly StoredAction[]): StoredAction {
    const action = objectOf(given, 'an action', KEYS);
    if (isDeeperThan(action, MAX_DEPTH) || JSON.stringify(action).length > MAX_ACTION_LENGTH) {
      throw new InputError(`It may have ${MAX_ACTION_LENGTH} characters, ${MAX_DEPTH} levels deep`);
    }
    const types = Object.keys(this.#kinds) as ActionType[];
    const type = types.find((one) => one === action.type);
    if (!type) throw new InputError(`type must be one of ${types.join(', ')}`);
    const template = optionalText(action.template, 'template');
    const parameters = objectOf(action.parameters, 'parameters');
    const alike = before.filter((one) => one.type === type);
    const sealed = this.#kinds[type].read({ template, parameters }, alike);
    const stored = { type, template, ...sealed, ...intervalOf(action.interval) };
    return JSON.parse(JSON.stringify(stored)) as StoredAction;
  }
}

const withBound = (firing: Firing): Firing => ({ ...firing, values: bounded(firing.values) });

function intervalOf(interval: Json | undefined): Pick<StoredAction, 'interval' | 'intervalMs'> {
  if (interval === undefined || interval === null || interval === '') return {};
  const intervalMs = numberIn(interval);
  if (intervalMs >= 0 && Number.isFinite(intervalMs)) return { interval, intervalMs };
  throw new InputError('interval must be a number of milliseconds, 0 or more');
}

function namesWithin(json: unknown): string[] {
  if (typeof json === 'string') return namesIn(json);
  return typeof json === 'object' && json ? Object.entries(json).flat().flatMap(namesWithin) : [];
}
