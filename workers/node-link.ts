/** A kind of call between nodes. Its input and output pass through JSON. */
export interface CallKind<Input, Output> {
  name: string;
  /** Carries the types; never set. */
  types?: (input: Input) => Output;
}

export interface Caller {
  nodeId: number;
  /** Aborts once it no longer waits. */
  signal: AbortSignal;
}

export type CallHandler<Input, Output> = (input: Input, caller: Caller) => Promise<Output>;

/** Calls from one node to another, for what only that one can do. Nothing of them is kept. */
export interface NodeLink {
  /** Handlers are started in the order of the calls. */
  answer<Input, Output>(kind: CallKind<Input, Output>, handler: CallHandler<Input, Output>): void;

  /** Rejects with an `UnavailableError` where it fails or is lost; it may then have run or not. */
  call<Input, Output>(
    nodeId: number,
    kind: CallKind<Input, Output>,
    input: Input,
    signal?: AbortSignal,
  ): Promise<Output>;
}
