import type { Cluster } from '../../../db/cluster.js';

/**
 * Listens to the other nodes on one topic, and gives what tells them. News are not stored, and are
 * lost while the database is away. On a single machine nothing is heard or told.
 */
export function shareNews<Content>(
  cluster: Cluster | undefined,
  topic: string,
  hear: (content: Content) => void,
): (content: Content) => Promise<void> {
  cluster?.on('changes', (changes) => {
    for (const change of changes) {
      if (change.kind === 'news' && change.topic === topic) hear(change.content as Content);
    }
  });
  // The store reports its own fault.
  return async (content) => cluster?.commit([{ kind: 'news', topic, content }]).catch(() => {});
}
