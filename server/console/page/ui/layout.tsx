import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';

interface Part {
  title: string;
  note?: ComponentChildren;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function Page(props: Part & { back?: [label: string, href: string]; badge?: VNode }): VNode {
  const { title, note, actions, back, badge, children } = props;
  useEffect(() => void (document.title = `${title} · Scampi`), [title]);
  return (
    <>
      <header class="page-head">
        <div>
          {back && (
            <a class="back" href={back[1]}>
              ← {back[0]}
            </a>
          )}
          <div class="row">
            <h1>{title}</h1>
            {badge}
          </div>
          {note && <p class="muted">{note}</p>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </header>
      {children}
    </>
  );
}

export const Card = ({ title, note, actions, children }: Partial<Part>): VNode => (
  <section class="card" aria-label={title}>
    {(title ?? actions) && (
      <header class="card-head">
        {title && (
          <div>
            <h2>{title}</h2>
            {note && <p class="muted">{note}</p>}
          </div>
        )}
        {actions && <div class="row">{actions}</div>}
      </header>
    )}
    {children}
  </section>
);

export const Empty = ({ title, children, actions }: Part): VNode => (
  <div class="empty">
    <h3>{title}</h3>
    {children && <p class="muted">{children}</p>}
    {actions}
  </div>
);

export const Facts = ({ of }: { of: Record<string, ComponentChildren> }): VNode => (
  <dl class="facts">
    {Object.entries(of)
      .filter(([, value]) => value !== undefined && value !== null)
      .map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
  </dl>
);

export const Stat = ({ title, note, value, children }: Part & { value: string }): VNode => (
  <section class="card stat" aria-label={title}>
    <h2>{title}</h2>
    <strong>{value}</strong>
    {note && <p class="muted">{note}</p>}
    {children}
  </section>
);
