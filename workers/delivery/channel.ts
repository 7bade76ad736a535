import type { Batch, BatchResult } from './job.js';

/** A way to deliver other than HTTP. It serves the destinations whose URL has its scheme. */
export interface Channel {
  /** Tells of the receiver's fault in its result. A rejection counts as a fault of our own. */
  send(batch: Batch): Promise<BatchResult>;
}
