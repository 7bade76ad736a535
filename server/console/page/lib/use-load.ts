import { useEffect, useRef, useState } from 'preact/hooks';
import { isForbidden } from './api.js';

export interface Loading<Data> {
  /** Stays while newer data is on its way, and where that fails. */
  data?: Data;
  error?: Error;
  reload: () => void;
}

/** Loads when `keys` change, and again each `everyMs` while the tab is visible. */
export function useLoad<Data>(
  load: () => Promise<Data>,
  keys: readonly unknown[] = [],
  everyMs?: number,
): Loading<Data> {
  const [state, setState] = useState<{ data?: Data; error?: Error }>({});
  const reload = useRef(() => {});

  useEffect(() => {
    let isCurrent = true;
    let isBusy = false;
    let isDue = false;
    let hasLoaded = false;
    // One call at a time: a slow server is not asked more, and answers cannot overtake each other.
    async function run(): Promise<void> {
      isDue = true;
      if (isBusy) return;
      isBusy = true;
      while (isDue && isCurrent) {
        isDue = false;
        try {
          const data = await load();
          hasLoaded = true;
          if (isCurrent) setState({ data });
        } catch (error) {
          if (!isCurrent) return;
          if (isForbidden(error)) clearInterval(timer);
          setState(({ data }) => ({ data: hasLoaded ? data : undefined, error: error as Error }));
        }
      }
      isBusy = false;
    }
    reload.current = () => void run();
    void run();
    const timer = everyMs && setInterval(() => !document.hidden && !isBusy && void run(), everyMs);
    return () => {
      isCurrent = false;
      clearInterval(timer);
    };
  }, [...keys, everyMs]);

  return { ...state, reload: () => reload.current() };
}
