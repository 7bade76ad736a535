const PREFIX = 'subscription ';

/** What marks a subscription's deliveries in the outbox. It is on disk. */
export const tagOf = (id: string): string => PREFIX + id;

export const idInTag = (tag: string): string | undefined =>
  tag.startsWith(PREFIX) ? tag.slice(PREFIX.length) : undefined;
