import type { Clock } from '../server/support/clock.js';
import type { Logger } from '../server/support/logger.js';
import type { SecretBox } from '../server/support/secret-box.js';
import { EmbeddedQueue } from './embedded-queue.js';
import type { JobQueue } from './queue.js';

export interface JobQueueOptions {
  /** Without it, jobs run in this process. */
  redisUrl?: string;
  /** Processes share jobs only where they have the same key. */
  secrets: SecretBox;
  /** A worker only runs the jobs of a server, and so needs Redis. */
  role: 'server' | 'worker';
  clock: Clock;
  logger: Logger;
}

/** Throws a `StartupError` where Redis cannot be used. */
export async function openJobQueue({ redisUrl, ...options }: JobQueueOptions): Promise<JobQueue> {
  if (redisUrl) {
    const { RedisQueue } = await import('./redis/redis-queue.js');
    return RedisQueue.open({ redisUrl, ...options });
  }
  return new EmbeddedQueue();
}
