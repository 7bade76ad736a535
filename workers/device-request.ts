import type { JobKind } from './queue.js';

/** Sends one stored request to its device. Only the process that holds the socket can do that. */
export const DEVICE_REQUEST: JobKind<{ requestId: string }, null> = {
  name: 'device-request',
  runs: 'here',
};
