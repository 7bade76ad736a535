import type { VNode } from 'preact';
import { Store, useStore } from '../lib/store.js';
import { Icon } from './icon.js';

interface Toast {
  text: string;
  isFault: boolean;
}

const MAX_TOASTS = 3;
const toasts = new Store<Toast[]>([]);
const dialog = new Store<VNode | undefined>(undefined);

const dismiss = (gone: Toast): void => toasts.set(toasts.value.filter((one) => one !== gone));

export function toast(text: string, isFault = false): void {
  const added = { text, isFault };
  toasts.set([...toasts.value.filter((one) => one.text !== text), added].slice(-MAX_TOASTS));
  setTimeout(() => dismiss(added), isFault ? 15_000 : 4000);
}

export const openDialog = (content: VNode): void => dialog.set(content);
export const closeDialog = (): void => dialog.set(undefined);
addEventListener('hashchange', closeDialog);

export const Overlays = (): VNode => (
  <>
    {useStore(dialog)}
    <div class="toasts" aria-live="polite">
      {useStore(toasts).map((one) => (
        <div key={one.text} class={`toast ${one.isFault ? 'fault' : ''}`}>
          <span>{one.text}</span>
          <button class="quiet" aria-label="Dismiss" onClick={() => dismiss(one)}>
            <Icon name="close" />
          </button>
        </div>
      ))}
    </div>
  </>
);
