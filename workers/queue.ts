/** A kind of job. Its input and output pass through JSON. */
export interface JobKind<Input, Output> {
  name: string;
  /** `here`: only the process that added a job may run it. `anywhere`: any worker may. */
  runs: 'here' | 'anywhere';
  /** Carries the types; never set. */
  types?: (input: Input) => Output;
}

export type Processor<Input, Output> = (input: Input) => Promise<Output>;

/**
 * Runs jobs, in this process or on BullMQ. It is no store: what a job stands for is in the database,
 * and whoever adds the job keeps the order, and adds it again where `run` rejects.
 */
export interface JobQueue {
  /** Makes this process one of those that run jobs of a kind. */
  process<Input, Output>(kind: JobKind<Input, Output>, processor: Processor<Input, Output>): void;

  /** Rejects where the processor threw or the job was lost; it may then have run or not. */
  run<Input, Output>(kind: JobKind<Input, Output>, input: Input): Promise<Output>;

  /** Why jobs cannot run at present; `undefined` while they can. */
  fault(): string | undefined;

  /** Takes no more jobs, and waits for those that this process is running. */
  close(): Promise<void>;
}
