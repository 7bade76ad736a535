import type { VNode } from 'preact';

interface Props {
  label: string;
  tabs: readonly { path: string; title: string }[];
  /** The path of the one that is shown. */
  current: string;
  hrefOf: (path: string) => string;
}

export const Tabs = ({ label, tabs, current, hrefOf }: Props): VNode => (
  <nav class="tabs" aria-label={label}>
    {tabs.map(({ path, title }) => (
      <a href={hrefOf(path)} aria-current={path === current ? 'page' : undefined}>
        {title}
      </a>
    ))}
  </nav>
);
