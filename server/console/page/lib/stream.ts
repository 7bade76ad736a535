import { useEffect, useRef, useState } from 'preact/hooks';
import { isForbidden, request } from './api.js';

const RETRY_MS = 3000;
/** The server sends a comment every 15 s. */
const DEAD_AFTER_MS = 40_000;

type Listener<Data> = (kind: string, data: Data) => void;

/** With `fetch`, since an `EventSource` cannot send the token. */
async function read<Data>(
  path: string,
  stop: AbortSignal,
  listener: Listener<Data>,
): Promise<void> {
  const dead = new AbortController();
  const signal = AbortSignal.any([stop, dead.signal]);
  const response = await request('GET', path, undefined, { signal });
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ''; ;) {
    const timer = setTimeout(() => dead.abort(), DEAD_AFTER_MS);
    const { done, value } = await reader.read().finally(() => clearTimeout(timer));
    if (done) return;
    const blocks = (rest + value).split('\n\n');
    rest = blocks.pop()!;
    for (const lines of blocks.map((block) => block.split('\n'))) {
      const field = (name: string): string | undefined =>
        lines.find((line) => line.startsWith(`${name}: `))?.slice(name.length + 2);
      const [kind, data] = [field('event'), field('data')];
      if (kind && data) listener(kind, JSON.parse(data) as Data);
    }
  }
}

/**
 * Follows server-sent events, and says whether it is connected. Each connection begins with `ready`.
 * A hidden tab lets go, since a browser has only six connections to a server.
 */
export function useStream<Data>(path: string | undefined, listener: Listener<Data>): boolean {
  const [isLive, setLive] = useState(false);
  const latest = useRef(listener);
  latest.current = listener;
  useEffect(() => {
    if (path === undefined) return;
    let stop = new AbortController();
    async function follow(signal: AbortSignal): Promise<void> {
      while (!signal.aborted) {
        const fault = await read<Data>(path!, signal, (kind, data) => {
          if (kind === 'ready') setLive(true);
          latest.current(kind, data);
        }).catch((error: unknown) => error);
        setLive(false);
        if (isForbidden(fault)) return;
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
    function restart(): void {
      stop.abort();
      stop = new AbortController();
      if (!document.hidden) void follow(stop.signal);
    }
    restart();
    document.addEventListener('visibilitychange', restart);
    return () => {
      document.removeEventListener('visibilitychange', restart);
      stop.abort();
    };
  }, [path]);
  return isLive;
}

/** Gives a function that runs `act` soon, and once for a whole burst of calls. */
export function useSoon(act: () => void, delayMs: number): () => void {
  const timer = useRef<number | undefined>(undefined);
  const latest = useRef(act);
  latest.current = act;
  useEffect(() => () => clearTimeout(timer.current), []);
  return () => {
    timer.current ??= setTimeout(() => {
      timer.current = undefined;
      latest.current();
    }, delayMs);
  };
}
