import type { JobKind, JobQueue } from '../queue.js';
import { DELIVERY_JOB, type DeliveryRules } from './job.js';

/** The same queue, whose delivery jobs carry these rules to whichever process runs them. */
export function withDeliveryRules(queue: JobQueue, rules: DeliveryRules): JobQueue {
  return {
    process: (kind, processor) => queue.process(kind, processor),
    run: <Input, Output>(kind: JobKind<Input, Output>, input: Input) =>
      queue.run(kind, kind.name === DELIVERY_JOB.name ? { ...input, rules } : input),
    fault: () => queue.fault(),
    close: () => queue.close(),
  };
}
