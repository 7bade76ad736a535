import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { Form, type FormProps } from './form.js';
import { Icon } from './icon.js';
import { closeDialog } from './overlays.js';

interface Props {
  title: string;
  isWide?: boolean;
  children?: ComponentChildren;
}

/** The browser's modal dialog keeps the focus inside, and closes on Escape. */
export function Dialog({ title, isWide, children }: Props): VNode {
  const element = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => {
    const opener = document.activeElement as HTMLElement | null;
    element.current!.showModal();
    return () => queueMicrotask(() => opener?.focus());
  }, []);
  return (
    <dialog ref={element} class={isWide ? 'wide' : ''} aria-labelledby={id} onClose={closeDialog}>
      <h2 id={id}>{title}</h2>
      {children}
      <button class="quiet close" aria-label="Close" onClick={closeDialog}>
        <Icon name="close" />
      </button>
    </dialog>
  );
}

/** Closes once `submit` has succeeded, and else shows why not, with the input kept. */
export const FormDialog = ({ title, isWide, submit, ...form }: Props & FormProps): VNode => (
  <Dialog title={title} isWide={isWide}>
    <Form
      {...form}
      cancel={closeDialog}
      submit={async (fields, data) => {
        await submit(fields, data);
        closeDialog();
      }}
    />
  </Dialog>
);
