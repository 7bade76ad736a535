import type { Destination } from '../../db/records.js';
import type { Batch, BatchResult } from './job.js';

/** A batch leaves once it has `size` messages, or its oldest has waited for `timeoutMs`. */
export interface Gathering {
  size: number;
  timeoutMs: number;
}

/** A way to deliver other than HTTP. It serves the destinations whose URL has its scheme. */
export interface Channel {
  /** Tells of the receiver's fault in its result. A rejection counts as a fault of our own. */
  send(batch: Batch): Promise<BatchResult>;
  /** Of a channel that takes many messages in one go. Its batches are larger than a job's. */
  gathering?(destination: Destination): Gathering;
}
