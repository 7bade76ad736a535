import type { ObjectCatalog } from '../../lwm2m/objects/catalog.js';
import type { Failure, Outcome } from '../../lwm2m/outcome.js';
import type { Registration } from '../../lwm2m/registration.js';
import type { Lwm2mServer } from '../../lwm2m/server.js';
import { type Target, targetOfKey } from '../../lwm2m/target.js';
import type { Clock } from '../../support/clock.js';
import type { ObserverTable } from '../observers/observer-table.js';
import { type Report, reportOf } from './report.js';
import type { DeviceRequest, Task } from './request.js';

export interface TaskRunnerParts {
  lwm2m: Lwm2mServer;
  observers: ObserverTable;
  catalog: ObjectCatalog;
  clock: Clock;
}

export interface Attempt {
  request: DeviceRequest;
  task: Task;
  registration: Registration;
  signal: AbortSignal;
  /** Resolves when the attempt is over, to whether the request's outcome is stored. */
  isStored: Promise<boolean>;
}

/** Puts one request to its device. */
export async function runTask(parts: TaskRunnerParts, attempt: Attempt): Promise<Report | Failure> {
  const outcome = await outcomeOf(parts, attempt);
  if (!outcome.ok) return outcome;
  const { request, task, registration } = attempt;
  const { links } = registration;
  const model = parts.catalog.modelFor(links);
  return reportOf(task, outcome, { request, links, model, now: parts.clock.now() });
}

async function outcomeOf(parts: TaskRunnerParts, attempt: Attempt): Promise<Outcome> {
  const { task, registration, signal, isStored } = attempt;
  if (task.kind === 'observe-composite') return observeComposite(parts, attempt, task);
  if (task.kind === 'cancel-observation') return cancel(parts, attempt, targetOfKey(task.target));
  return parts.lwm2m.perform(registration, task, { signal, isStored });
}

async function cancel(
  { lwm2m, observers }: TaskRunnerParts,
  { registration, signal }: Attempt,
  target: Target,
): Promise<Outcome> {
  const present = observers.of(registration.endpoint, target);
  // Those of a path were added since. Those of a composite stem from a request that waited before this.
  if (present.length > 0 && !target.isComposite) return { ok: true };
  if (present.length > 0) await observers.remove(present);
  const observation = registration.observationOf(target.key);
  return observation ? lwm2m.cancel(observation, signal) : { ok: true };
}

/** Leaves an observer behind, which posts the later notifications and outlives the registration. */
async function observeComposite(
  { lwm2m, observers }: TaskRunnerParts,
  { request, registration, signal }: Attempt,
  { target: key, format }: Task & { kind: 'observe-composite' },
): Promise<Outcome> {
  const { endpoint, details } = request;
  const { destination, withNames } = details;
  const target = targetOfKey(key);
  const earlier = observers
    .of(endpoint, target)
    .filter(({ posting }) => posting?.destination.key === destination?.key);
  const posting = destination && { destination, withNames };
  const observer = await observers.add(endpoint, target, { format, posting });
  await observers.remove(earlier);
  const outcome = await lwm2m.observe(registration, target, { format, signal, quiet: true });
  if (!outcome.ok && earlier.length === 0) await observers.remove([observer]);
  return outcome;
}
