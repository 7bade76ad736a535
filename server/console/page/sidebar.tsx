import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useMe } from './lib/account.js';
import { call, token } from './lib/api.js';
import { useRoute } from './lib/route.js';
import { useStore } from './lib/store.js';
import { theme, toggleTheme } from './lib/theme.js';
import { Brand } from './login.js';
import { obstacleTo, SECTIONS } from './pages.js';
import { Icon, type IconName } from './ui/icon.js';

function logOut(): void {
  // This browser forgets the token even where the server cannot be told.
  call('POST', '/api/logout').catch(() => {});
  token.set(null);
}

export function Sidebar(): VNode {
  const me = useMe();
  const [isOpen, setOpen] = useState(false);
  const [first = 'devices'] = useRoute().segments;
  const link = (path: string, icon: IconName, title: string): VNode => (
    <a
      href={`#/${path}`}
      aria-current={path === first ? 'page' : undefined}
      onClick={() => setOpen(false)}
    >
      <Icon name={icon} />
      {title}
    </a>
  );
  const shown = SECTIONS.filter((section) => !obstacleTo(section, me));
  return (
    <aside class={`side ${isOpen ? 'open' : ''}`}>
      <div class="side-head">
        <Brand />
        <button
          class="quiet"
          aria-label="Menu"
          aria-expanded={isOpen}
          onClick={() => setOpen(!isOpen)}
        >
          <Icon name={isOpen ? 'close' : 'menu'} />
        </button>
      </div>
      <nav aria-label="Main">
        {shown.map(({ group, path, icon, title }, index) => (
          <>
            {group !== shown[index - 1]?.group && <h2>{group}</h2>}
            {link(path, icon, title)}
          </>
        ))}
        <hr />
        {link('me', 'person', me.name)}
        <button onClick={toggleTheme}>
          <Icon name="moon" />
          {useStore(theme) === 'dark' ? 'Light theme' : 'Dark theme'}
        </button>
        <button onClick={logOut}>
          <Icon name="leave" />
          Log out
        </button>
      </nav>
    </aside>
  );
}
