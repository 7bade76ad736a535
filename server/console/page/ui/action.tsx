import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { FormDialog } from './dialog.js';
import { openDialog, toast } from './overlays.js';

interface Props {
  run: () => Promise<unknown>;
  /** What it acts on: tells the like buttons of a table apart for a screen reader. */
  about?: string;
  /** Said once it has succeeded. */
  done?: string;
  after?: () => void;
  /** Asked first, for what cannot be undone. */
  confirm?: { title: string; text: string; verb?: string };
  isPressed?: boolean;
  children: string;
}

/** A button that calls the server, shows that it waits, and tells how it went. */
export function Action({ run, about, done, after, confirm, isPressed, children }: Props): VNode {
  const [isBusy, setBusy] = useState(false);
  async function perform(): Promise<void> {
    setBusy(true);
    await run().finally(() => setBusy(false));
    if (done) toast(done);
    after?.();
  }
  function click(): void {
    if (isBusy) return;
    if (!confirm) return void perform().catch((error: Error) => toast(error.message, true));
    openDialog(
      <FormDialog
        title={confirm.title}
        verb={confirm.verb ?? children}
        submit={perform}
        isDangerous
      >
        <p>{confirm.text}</p>
      </FormDialog>,
    );
  }
  return (
    <button
      type="button"
      aria-label={about && `${children} ${about}`}
      aria-busy={isBusy}
      aria-pressed={isPressed}
      onClick={click}
    >
      {children}
    </button>
  );
}

interface OpenerProps {
  dialog: VNode;
  about?: string;
  isPrimary?: boolean;
  children: string;
}

export const Opener = ({ dialog, about, isPrimary, children }: OpenerProps): VNode => (
  <button
    type="button"
    class={isPrimary ? 'primary' : ''}
    aria-label={about && `${children} ${about}`}
    aria-haspopup="dialog"
    onClick={() => openDialog(dialog)}
  >
    {children}
  </button>
);
