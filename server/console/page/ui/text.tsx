import type { ComponentChildren, VNode } from 'preact';
import { dateTime, relative } from '../lib/format.js';
import { deviceHref } from '../lib/route.js';
import { Store, useStore } from '../lib/store.js';
import { Action } from './action.js';

export type Tone = 'good' | 'bad' | 'warn' | 'info' | 'plain';

export const Badge = (props: { tone?: Tone; children: ComponentChildren }): VNode => (
  <span class={`badge ${props.tone ?? 'plain'}`}>{props.children}</span>
);

export const None = (): VNode => <span class="muted">–</span>;

const MAX_WHOLE_LENGTH = 26;

/** A table breaks it only where it is too long to keep whole. */
export const Word = ({ text }: { text: string }): VNode => (
  <span class={text.length <= MAX_WHOLE_LENGTH ? 'whole' : ''}>{text}</span>
);

const tick = new Store(0);
setInterval(() => tick.set(tick.value + 1), 5000);

export function Ago({ date }: { date?: string | null }): VNode {
  useStore(tick);
  if (!date) return <None />;
  return (
    <time dateTime={date} title={dateTime(date)}>
      {relative(date, Date.now())}
    </time>
  );
}

export const DeviceLink = ({ endpoint, tab }: { endpoint: string; tab?: string }): VNode => (
  <a class="name" href={deviceHref(endpoint, tab)}>
    {endpoint}
  </a>
);

export const Code = ({ text, label }: { text: string; label: string }): VNode => (
  <div class="code">
    <pre tabIndex={0} role="group" aria-label={label}>
      {text}
    </pre>
    {/* Over plain HTTP, a browser has a clipboard only for localhost. */}
    {isSecureContext && (
      <Action about={label} run={() => navigator.clipboard.writeText(text)} done="Copied">
        Copy
      </Action>
    )}
  </div>
);

export const Live = ({ isLive }: { isLive: boolean }): VNode => (
  <small role="status">
    <span class={isLive ? 'good' : 'warn'} aria-hidden="true">
      ●{' '}
    </span>
    {isLive ? 'Live updates' : 'Connecting…'}
  </small>
);
