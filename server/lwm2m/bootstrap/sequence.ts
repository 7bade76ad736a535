// The requests of a bootstrap, from Discover to Finish (LwM2M Transport §6.4.2).
import { Code, isSuccess } from '../../coap/message.js';
import { CodecError, ContentFormat } from '../codecs/codec.js';
import type { Conversation } from '../conversation.js';
import { type Link, parseLinks } from '../link-format.js';
import { type Failure, failure, failureOf, type Outcome, refusalIn } from '../outcome.js';
import { formatPath, parsePath, type Path } from '../path.js';
import { perform } from '../perform.js';
import type { Reading } from '../reading.js';
import {
  type BootstrapPlan,
  instanceWrites,
  PlanError,
  SECURITY_OBJECT,
  SERVER_OBJECT,
} from './plan.js';

export interface SequenceResult {
  /** Its reason names the step. */
  failure?: Failure;
  /** What Bootstrap-Read gave. */
  readings: Reading[];
}

class StepError extends Error {
  constructor(
    step: string,
    readonly failure: Failure,
  ) {
    super(`${step}: ${failure.reason}`);
  }
}

export async function runSequence(
  talk: Conversation,
  plan: BootstrapPlan,
): Promise<SequenceResult> {
  const readings: Reading[] = [];
  const { format } = plan;
  try {
    const links = plan.discovers ? await discover(talk) : undefined;
    // Worked out before anything is deleted, so that a plan that cannot hold changes nothing.
    const writes = instanceWrites(plan, reservedInstances(plan, links));
    for (const path of plan.reads) {
      const read = await step(
        `Read ${formatPath(path)}`,
        perform(talk, { kind: 'read', path, format }),
        true,
      );
      if (read.ok) readings.push(...(read.readings ?? []));
    }
    if (plan.deletes) for (const path of plan.deletes) await remove(talk, path, false);
    else await removeOldAccounts(talk, links ?? []);
    for (const write of writes) {
      await step(
        `Write ${formatPath(write.path)}`,
        perform(talk, { kind: 'write', ...write, format }),
      );
    }
    await plan.beforeFinish?.();
    await step('Finish', finish(talk));
    return { readings };
  } catch (error) {
    if (error instanceof PlanError)
      return { readings, failure: failure('unencodable', error.message) };
    if (!(error instanceof StepError)) throw error;
    return { readings, failure: { ...error.failure, reason: error.message } };
  }
}

/** Ends the bootstrap where a step fails, unless the device has answered and may refuse it. */
async function step(name: string, work: Promise<Outcome>, mayRefuse = false): Promise<Outcome> {
  const outcome = await work.catch(failureOf);
  if (outcome.ok || (mayRefuse && ['refused', 'undecodable'].includes(outcome.cause)))
    return outcome;
  throw new StepError(`Bootstrap-${name}`, outcome);
}

/** Gives `undefined` where the device cannot say what it holds. */
async function discover(talk: Conversation): Promise<Link[] | undefined> {
  const ask = async (): Promise<Outcome> => {
    const response = await talk.send({ code: Code.get, accept: ContentFormat.link });
    if (!isSuccess(response.code)) return refusalIn(response);
    // LwM2M 1.0 puts its version in front, outside any link.
    const text = response.payload.toString().replace(/^\s*lwm2m\s*=\s*"?[\d.]*"?\s*,?/, '');
    if (text === '') throw new CodecError('There are no links');
    return { ok: true, links: parseLinks(text) };
  };
  const outcome = await step('Discover', ask(), true);
  return outcome.ok ? outcome.links : undefined;
}

/** The instances of an object among some links. */
function instanceLinks(links: readonly Link[], objectId: number): (Link & { id: number })[] {
  return links.flatMap((link) => {
    const path = parsePath(link.url);
    return path?.length === 2 && path[0] === objectId ? [{ ...link, id: path[1]! }] : [];
  });
}

/** The bootstrap account is the instance with no `ssid`. Where a device does not say, it is 0. */
export function reservedInstances(
  plan: BootstrapPlan,
  links: readonly Link[] | undefined,
): number[] {
  const listed = instanceLinks(links ?? [], SECURITY_OBJECT);
  if (listed.length === 0) {
    return plan.accounts.some(({ securityInstance }) => securityInstance === 0) ? [] : [0];
  }
  return listed.filter(({ attributes }) => !isServerId(attributes.ssid)).map(({ id }) => id);
}

/** No server has the id 0 or 65535, but some devices show one of them on the bootstrap account. */
function isServerId(ssid = ''): boolean {
  return Number(ssid) > 0 && Number(ssid) < 65535;
}

async function remove(talk: Conversation, path: Path, mayRefuse: boolean): Promise<boolean> {
  const deleted = perform(talk, { kind: 'delete', path }).then((outcome) =>
    !outcome.ok && outcome.code === Code.notFound ? { ok: true as const } : outcome,
  );
  return (await step(`Delete ${formatPath(path)}`, deleted, mayRefuse)).ok;
}

/** Some devices delete only an instance at a time, and some nothing; the writes may still hold. */
async function removeOldAccounts(talk: Conversation, links: readonly Link[]): Promise<void> {
  for (const objectId of [SECURITY_OBJECT, SERVER_OBJECT]) {
    if (await remove(talk, [objectId], true)) continue;
    for (const { id, attributes } of instanceLinks(links, objectId)) {
      if (objectId === SERVER_OBJECT || isServerId(attributes.ssid))
        await remove(talk, [objectId, id], true);
    }
  }
}

async function finish(talk: Conversation): Promise<Outcome> {
  const response = await talk.send({ code: Code.post, uriPath: ['bs'] });
  if (isSuccess(response.code)) return { ok: true };
  const refused = refusalIn(response);
  if (response.code !== Code.notAcceptable) return refused;
  return { ...refused, reason: `${refused.reason}; it finds the configuration inconsistent` };
}
