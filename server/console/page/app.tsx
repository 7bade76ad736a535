import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import { type Account, Me, useMe, type Visitor } from './lib/account.js';
import { get, token } from './lib/api.js';
import { useRoute } from './lib/route.js';
import { useStore } from './lib/store.js';
import { useLoad } from './lib/use-load.js';
import { Login } from './login.js';
import { pageAt } from './pages.js';
import { Sidebar } from './sidebar.js';
import { Loaded, Problem } from './ui/loaded.js';
import { closeDialog, Overlays } from './ui/overlays.js';

/** An admin may change the account meanwhile. */
const ACCOUNT_EVERY_MS = 60_000;

export function App(): VNode {
  const current = useStore(token);
  return current === null ? <Login /> : <Session key={current} />;
}

async function loadMe(): Promise<Visitor> {
  const [account, { faces }] = await Promise.all([
    get<Account>('/api/me'),
    get<{ faces: string[] }>('/api/faces'),
  ]);
  return { ...account, faces };
}

function Session(): VNode {
  const me = useLoad(loadMe, [], ACCOUNT_EVERY_MS);
  useEffect(() => closeDialog, []);
  if (!me.data)
    return (
      <main class="login">
        <Loaded of={me}>{() => null}</Loaded>
      </main>
    );
  return (
    <Me.Provider value={me.data}>
      <Shell />
      <Overlays />
    </Me.Provider>
  );
}

function Shell(): VNode {
  const { segments } = useRoute();
  const place = JSON.stringify(segments.slice(0, 2));
  const main = useRef<HTMLElement>(null);
  // As after a real navigation, keys and screen readers go on from the top of the new page.
  useEffect(() => {
    main.current!.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [place]);
  return (
    <div class="shell">
      <button class="skip" onClick={() => main.current!.focus()}>
        Skip to the content
      </button>
      <Sidebar />
      <main ref={main} tabIndex={-1}>
        <Content key={place} segments={segments} />
      </main>
    </div>
  );
}

function Content({ segments }: { segments: string[] }): VNode {
  const [error, retry] = useErrorBoundary() as [Error | undefined, () => void];
  const me = useMe();
  return error ? <Problem error={error} retry={retry} /> : pageAt(segments, me);
}
