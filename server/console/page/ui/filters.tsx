import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { setQuery, useRoute } from '../lib/route.js';

const TYPING_MS = 200;

export const useFilter = (name: string, fallback = ''): string =>
  useRoute().query.get(name) ?? fallback;

/** Keeps its text in the address, under `name`. */
export function Search({ label, name = 'q' }: { label: string; name?: string }): VNode {
  const applied = useFilter(name);
  const [text, setText] = useState(applied);
  useEffect(() => void (applied !== text.trim() && setText(applied)), [applied]);
  useEffect(() => {
    if (text.trim() === applied) return;
    const timer = setTimeout(() => setQuery({ [name]: text.trim(), page: '' }), TYPING_MS);
    return () => clearTimeout(timer);
  }, [text]);
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={text}
      spellcheck={false}
      onInput={(event) => setText(event.currentTarget.value)}
    />
  );
}

interface ChoiceProps {
  label: string;
  value: string;
  /** The labels by value. */
  options: Record<string, string>;
  choose: (value: string) => void;
}

export const Choice = ({ label, value, options, choose }: ChoiceProps): VNode => (
  <div class="choice" role="group" aria-label={label}>
    {Object.entries(options).map(([option, name]) => (
      <button type="button" aria-pressed={option === value} onClick={() => choose(option)}>
        {name}
      </button>
    ))}
  </div>
);
