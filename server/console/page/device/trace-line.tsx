import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { json, valueText, words } from '../lib/format.js';
import { Code } from '../ui/text.js';

export interface TraceEntry {
  /** The page's own count. */
  serial: number;
  event: string;
  date: string;
  direction?: 'in' | 'out';
  id?: number;
  type?: string;
  code?: string;
  name?: string;
  path?: string;
  query?: string[];
  repeat?: number;
  payload?: { bytes: number; values?: { url: string; value: unknown; secret?: boolean }[] };
  state?: string;
  kind?: string;
  reason?: string;
}

function headline({ event, type, code, name, path, query, state, kind }: TraceEntry): string {
  if (event === 'dtls') return `DTLS ${state}`;
  if (event !== 'message') return words(kind ?? event);
  if (code === '0.00') return type!;
  const target = (path ?? '') + (query?.length ? `?${query.join('&')}` : '');
  return [type, !code?.startsWith('0.') && code, name, target].filter(Boolean).join(' ');
}

function gist({ id, payload, repeat }: TraceEntry): string {
  const [first, ...more] = payload?.values ?? [];
  const value =
    first && `${first.url} = ${first.secret ? 'secret' : valueText(first.value).slice(0, 60)}`;
  const content = value
    ? value + (more.length > 0 ? ', …' : '')
    : payload?.bytes && `${payload.bytes} bytes`;
  return [content, id !== undefined && `id ${id}`, repeat && `repeat ${repeat}`]
    .filter(Boolean)
    .join(' · ');
}

export function TraceLine({ entry }: { entry: TraceEntry }): VNode {
  const { direction, date, reason, event } = entry;
  const [isOpen, setOpen] = useState(false);
  const tone = reason ? 'bad' : direction === 'in' ? 'info' : 'plain';
  return (
    <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        <span class={`badge method ${tone}`}>{words(direction ?? event)}</span>
        <span class="grow">
          <code>{headline(entry)}</code> <span class="muted">{gist(entry)}</span>
          {reason && <div class="bad">{reason}</div>}
        </span>
        <small>
          <time>{new Date(date).toLocaleTimeString()}</time>
        </small>
      </summary>
      {isOpen && (
        <div class="padded">
          <Code label="the message" text={json({ ...entry, serial: undefined })} />
        </div>
      )}
    </details>
  );
}
