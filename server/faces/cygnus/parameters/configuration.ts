// What the stored parameters mean.
import { invalidValue, unsupported } from '../errors.js';
import {
  DEFAULT_PATH_KEY,
  DEFAULT_SERVICE_KEY,
  INSTANCE_PARAMETERS,
  kindOf,
  SINK_PARAMETERS,
  type SinkKind,
  splitSinkKey,
} from './table.js';

export type ParameterSet = Readonly<Partial<Record<string, string>>>;

/** On disk. The agent's keys lack its name, and passwords are sealed. */
export interface ParameterSets {
  agent: ParameterSet;
  instance: ParameterSet;
}

export interface Login {
  host: string;
  port: number;
  username: string;
  sealedPassword?: string;
  database?: string;
}

export interface SinkSettings {
  name: string;
  kind: SinkKind;
  /** Absent for files. */
  login?: Login;
  fileFormat: 'jsonl' | 'csv';
  dataModel: string;
  hasColumns: boolean;
  usesGrouping: boolean;
  usesMappings: boolean;
  batchSize: number;
  batchTimeoutMs: number;
}

export interface Configuration {
  agentName: string;
  logFileName: string;
  defaultService?: string;
  defaultServicePath?: string;
  /** Those that run. */
  sinks: readonly SinkSettings[];
}

const MAX_SINKS = 16;

/** Throws where parameters contradict each other. */
export function configurationOf({ agent, instance }: ParameterSets): Configuration {
  for (const key of Object.keys(agent)) checkFitsSink(agent, key);
  const names = agent.sinks?.match(/\S+/g) ?? [];
  if (names.length > MAX_SINKS) throw invalidValue(`Up to ${MAX_SINKS} sinks may run`);
  const ofInstance = (key: string): string =>
    instance[key] ?? INSTANCE_PARAMETERS.get(key)!.byDefault!;
  return {
    agentName: ofInstance('AGENT_NAME'),
    logFileName: ofInstance('LOGFILE_NAME'),
    defaultService: agent[DEFAULT_SERVICE_KEY],
    defaultServicePath: agent[DEFAULT_PATH_KEY],
    sinks: names.map((name) => sinkOf(agent, name)),
  };
}

function checkFitsSink(agent: ParameterSet, key: string): void {
  const { sink, own = '' } = splitSinkKey(key) ?? {};
  const kind = sink && kindOf(agent[`sinks.${sink}.type`] ?? '');
  if (!kind) return;
  if ((SINK_PARAMETERS.get(own)?.kind ?? kind) !== kind) {
    throw unsupported('PARAMETER', `${key} is no parameter of a ${kind} sink`);
  }
  if (kind === 'file' && own === 'attr_persistence' && agent[key] === 'column') {
    throw invalidValue(`${key} must be row for a file sink`);
  }
}

function sinkOf(agent: ParameterSet, name: string): SinkSettings {
  const get = (own: string): string | undefined =>
    agent[`sinks.${name}.${own}`] ?? SINK_PARAMETERS.get(own)?.byDefault;
  const kind = kindOf(get('type') ?? '');
  if (!kind) throw invalidValue(`The sink ${name} needs sinks.${name}.type while it is in sinks`);
  const login = (): Login => ({
    host: get(`${kind}_host`)!,
    port: Number(get(`${kind}_port`)),
    username: get(`${kind}_username`)!,
    sealedPassword: get(`${kind}_password`),
    database: get(`${kind}_database`),
  });
  return {
    name,
    kind,
    login: kind === 'file' ? undefined : login(),
    fileFormat: get('file_format') as SinkSettings['fileFormat'],
    dataModel: get('data_model')!,
    hasColumns: get('attr_persistence') === 'column',
    usesGrouping: get('enable_grouping') === 'true',
    usesMappings: get('enable_name_mappings') === 'true',
    batchSize: Number(get('batch_size')),
    batchTimeoutMs: Number(get('batch_timeout')) * 1000,
  };
}
