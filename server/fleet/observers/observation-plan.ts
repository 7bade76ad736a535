import type { ObjectLinks } from '../../lwm2m/object-links.js';
import type { Observation } from '../../lwm2m/observation.js';
import type { Path } from '../../lwm2m/path.js';
import type { Registration } from '../../lwm2m/registration.js';
import type { Lwm2mServer } from '../../lwm2m/server.js';
import { pathTarget, type Target } from '../../lwm2m/target.js';
import type { Followers } from '../followers.js';
import type { ObserverTable } from './observer-table.js';

/** A path in which `+` stands for every registered instance. */
export type PathPattern = readonly (number | '+')[];

/** Compares what is observed on a device with what should be, and closes the gap step by step. */
export class ObservationPlan {
  readonly #lwm2m: Lwm2mServer;
  readonly #observers: ObserverTable;
  readonly #followers: Followers;
  readonly #patterns: readonly PathPattern[];
  readonly #automatic = new WeakMap<ObjectLinks, readonly Target[]>();
  /** Stopped observations of something that their client was then found not to list. */
  readonly #missing = new WeakSet<Observation>();

  constructor(
    lwm2m: Lwm2mServer,
    observers: ObserverTable,
    automatic: readonly PathPattern[],
    followers: Followers,
  ) {
    this.#lwm2m = lwm2m;
    this.#observers = observers;
    this.#patterns = automatic;
    this.#followers = followers;
  }

  isAutomatic({ links }: Registration, { key }: Target): boolean {
    return this.#automaticTargets(links).some((target) => target.key === key);
  }

  /** Such a target stays observed, whatever users do with their observers. */
  isFollowed(registration: Registration, { key }: Target): boolean {
    return this.#findFollowed(registration, (target) => target.key === key) !== undefined;
  }

  /** The next Observe or Cancel to send; `undefined` where all is as it should be. */
  nextStep(registration: Registration): (() => Promise<unknown>) | undefined {
    const observers = this.#observers.of(registration.endpoint);
    for (const observation of registration.observations) {
      const { target, state, isDismissed } = observation;
      const isFollowed = !this.#followers.isEmpty && this.isFollowed(registration, target);
      const isWanted =
        isFollowed ||
        this.isAutomatic(registration, target) ||
        observers.some((observer) => observer.target.key === target.key);
      if (state !== 'stopped') {
        if (!isWanted || isDismissed) return () => this.#lwm2m.cancel(observation);
      } else if (!isWanted || (isFollowed && isDismissed) || this.#hasAppeared(observation)) {
        // So that it starts afresh once its instance is there.
        this.#lwm2m.observations.forget(observation)?.catch(() => {});
      }
    }

    const isDue = ({ key }: Target): boolean =>
      (registration.observationOf(key)?.state ?? 'due') === 'due';
    const target =
      observers.find((observer) => isDue(observer.target))?.target ??
      this.#automaticTargets(registration.links).find(isDue) ??
      (this.#followers.isEmpty ? undefined : this.#findFollowed(registration, isDue));
    if (!target) return undefined;
    const naming = this.#observers.of(registration.endpoint, target);
    const format = naming.findLast((observer) => observer.format !== undefined)?.format;
    return () => this.#lwm2m.observe(registration, target, { format });
  }

  #findFollowed(registration: Registration, fits: (target: Target) => boolean): Target | undefined {
    return this.#followers.findTarget(
      registration,
      (target) => fits(target) && mayHave(registration.links, target.path),
    );
  }

  #hasAppeared(observation: Observation): boolean {
    const { registration, target, isDismissed } = observation;
    if (isDismissed) return false;
    if (isListed(target.path, registration.links)) return this.#missing.has(observation);
    this.#missing.add(observation);
    return false;
  }

  #automaticTargets(links: ObjectLinks): readonly Target[] {
    let targets = this.#automatic.get(links);
    if (!targets) {
      targets = this.#patterns.flatMap((pattern) => pathsOf(pattern, links)).map(pathTarget);
      this.#automatic.set(links, targets);
    }
    return targets;
  }
}

function isListed(path: Path, links: ObjectLinks): boolean {
  return path.length < 2 ? links.has(path) : links.instances(path[0]!).includes(path[1]!);
}

/** Some devices list an object bare though it has an instance; its paths are then worth a try. */
export function mayHave(links: ObjectLinks, path: Path): boolean {
  return isListed(path, links) || (links.has(path) && links.instances(path[0]!).length === 0);
}

function pathsOf(pattern: PathPattern, links: ObjectLinks): Path[] {
  const [objectId, instanceId] = pattern as readonly [number, (number | '+')?];
  if (!links.has([objectId])) return [];
  if (instanceId === undefined) return [[objectId]];
  const ids =
    instanceId === '+'
      ? links.instances(objectId)
      : [instanceId].filter((id) => mayHave(links, [objectId, id]));
  return ids.map((id) => pattern.with(1, id) as Path);
}
