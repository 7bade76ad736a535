/** Waits for network traffic, and therefore in real time. A rejection in that time is passed on. */
export async function atMost(waitMs: number, work: Promise<unknown>): Promise<void> {
  let timeout: NodeJS.Timeout | undefined;
  const expiry = new Promise((resolve) => (timeout = setTimeout(resolve, waitMs)));
  try {
    await Promise.race([work, expiry]);
  } finally {
    clearTimeout(timeout);
  }
}
