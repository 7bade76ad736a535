import { setMaxListeners } from 'node:events';
import type { Broker } from '../../context/broker.js';
import type { Cause } from '../../context/cause.js';
import type { Follower } from '../../fleet/followers.js';
import type { FaceParts } from '../common/face.js';
import { Commands } from './commands.js';
import { DeviceBook } from './device-book.js';
import { Devices } from './devices.js';
import { Evaluator } from './evaluator.js';
import { GroupBook } from './group-book.js';
import { Groups } from './groups.js';
import { LazyValues } from './lazy-values.js';
import { Linker, slicesOf } from './linker.js';
import { Measures } from './measures.js';
import { Calls } from './outside/calls.js';
import { ProviderSecrets } from './outside/provider-secrets.js';
import { Registrations } from './outside/registrations.js';
import { followNodes } from './nodes.js';
import { Profiles } from './profiles.js';
import { Provided } from './provided.js';
import type { BrokerAddress } from './records.js';
import { Write } from './write.js';

export interface AgentOptions {
  /** The embedded one, unless `orionUrl` is given. */
  broker: Broker | undefined;
  /** The URLs have no slash at their end. */
  orionUrl: string | undefined;
  ownUrl: string | undefined;
  ngsiVersion: BrokerAddress['version'];
}

export interface Agent {
  groups: Groups;
  devices: Devices;
  groupBook: GroupBook;
  deviceBook: DeviceBook;
  provided: Provided;
  providerSecrets: ProviderSecrets;
  lead(): void;
  stop(): Promise<void>;
}

/** Wires the agent's parts together, and ties them to the fleet and the broker. */
export function createAgent(core: FaceParts, options: AgentOptions): Agent {
  const { store, fleet, secrets, dispatcher, clock, logger } = core;
  const { broker } = options;
  const stopper = new AbortController();
  setMaxListeners(0, stopper.signal);
  const calls = new Calls(secrets, clock);
  const writeParts = { broker, calls, store, clock, logger };
  const begin = (cause?: Cause): Write => new Write(writeParts, cause);
  const [groups, devices] = [new Groups(store), new Devices(store)];
  const profiles = new Profiles({ ...options, groups, catalog: fleet.catalog, logger });
  const providerSecrets = new ProviderSecrets(secrets);
  const evaluator = new Evaluator(logger);
  const stopping = stopper.signal;
  const base = { ...core, groups, devices, profiles, evaluator, begin, stopping };

  const measures = new Measures({ ...base, clients: fleet.clients });
  const commands = new Commands(base);
  const registrations = new Registrations({ ...base, ...options, calls, providerSecrets });
  const linker = new Linker({ ...base, measures, commands, registrations });
  const deviceBook = new DeviceBook({ ...base, linker, commands, registrations });
  const groupBook = new GroupBook({
    ...base,
    linker,
    deviceBook,
    destinations: fleet.destinations,
  });
  const provided = new Provided({ ...base, commands, measures, lazy: new LazyValues(base) });

  const follower: Follower = {
    async restore() {
      await groups.documents.restore();
      await devices.restore();
      for (const service of devices.services()) {
        for (const slice of slicesOf(devices.inService(service))) {
          for (const device of slice) registrations.watch(device);
          await Promise.all(slice.map((device) => measures.catchUp(device, [])));
        }
      }
    },
    targetsOf({ endpoint }) {
      const device = devices.ownerOf(endpoint);
      return device && profiles.of(device).targets;
    },
    // The values that its expressions remember have changed at the other node.
    arriving({ endpoint }) {
      const device = devices.ownerOf(endpoint);
      return device && measures.catchUp(device, []);
    },
    registered({ endpoint }) {
      const write = begin().with((one) => linker.settle(one, endpoint));
      // Its last registration may have been at another node.
      const device = store.cluster && devices.ownerOf(endpoint);
      if (device) write.afterwards(() => measures.catchUp(device, []));
      return write.isEmpty ? undefined : write;
    },
    reported({ endpoint }, values) {
      const device = devices.ownerOf(endpoint);
      return device && measures.report(device, values);
    },
    ended: (request) => commands.ended(request),
  };
  fleet.followers.add(follower);
  if (store.cluster) followNodes(store.cluster, { ...base, linker, measures, registrations });
  broker?.providers.unshift(provided);
  dispatcher.onTried((tried) => registrations.tried(tried));

  let sweep: Promise<void> | undefined;
  return {
    groups,
    devices,
    groupBook,
    deviceBook,
    provided,
    providerSecrets,
    // Settings may have changed, and clients may have registered while the face was off.
    lead: () => void (sweep = linker.sweepUnwatched(devices.services())),
    async stop() {
      stopper.abort();
      await sweep;
    },
  };
}
