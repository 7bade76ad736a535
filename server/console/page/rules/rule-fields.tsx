import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useMe } from '../lib/account.js';
import { json } from '../lib/format.js';
import { Choice } from '../ui/filters.js';
import { Field, type Fields } from '../ui/form.js';
import { type EplFault, EplProblem } from './epl-fault.js';
import { ACTIONS } from './examples.js';
import { KINDS } from './rule.js';

interface Props {
  initial: Fields;
  isNew: boolean;
  fault?: EplFault;
  /** For the changes that are no input event. */
  changed: () => void;
}

export function RuleFields({ initial, isNew, fault, changed }: Props): VNode {
  const readOnly = !useMe().mayWrite;
  const [kind, setKind] = useState(initial.kind!);
  const field = (name: string) => ({ name, initial: initial[name], readOnly });
  function choose(chosen: string): void {
    setKind(chosen);
    changed();
  }
  return (
    <>
      <input type="hidden" name="kind" value={kind} />
      {isNew ? (
        <Field label="Name" name="name" hint="Up to 50 of A-Z, a-z, 0-9, _ and -" required />
      ) : (
        <input type="hidden" name="name" value={initial.name} />
      )}
      {kind === 'visual' ? (
        <Field label="Visual rule" rows={24} hint="JSON: active and cards" {...field('visual')} />
      ) : (
        <>
          <Field label="Description" {...field('description')} />
          {!readOnly && (
            <div class="row">
              <Choice
                label="Condition"
                value={kind}
                options={{ epl: KINDS.epl, nosignal: KINDS.nosignal }}
                choose={choose}
              />
            </div>
          )}
          {/* Both stay in the form, so that a look at the other loses nothing. */}
          <div hidden={kind !== 'epl'}>
            <Field label="EPL" rows={6} {...field('text')} />
          </div>
          <div hidden={kind !== 'nosignal'}>
            <Field
              label="Silence"
              rows={8}
              hint="JSON. reportInterval is in seconds, checkInterval in minutes."
              {...field('nosignal')}
            />
          </div>
          {fault && <EplProblem fault={fault} />}
          <Field
            label="Action"
            rows={13}
            hint="JSON: one action or an array. ${x} is a field of the event; *** is a stored secret."
            {...field('action')}
          />
          {!readOnly && <ActionExamples />}
        </>
      )}
    </>
  );
}

function ActionExamples(): VNode {
  function fill({ form }: HTMLButtonElement, action: object): void {
    const area = form!.elements.namedItem('action') as HTMLTextAreaElement;
    area.value = json(action);
    area.dispatchEvent(new Event('input', { bubbles: true }));
  }
  return (
    <div class="row" role="group" aria-label="Examples of actions">
      <small>Replace it with an example:</small>
      <div class="choice">
        {Object.entries(ACTIONS).map(([type, action]) => (
          <button type="button" onClick={(event) => fill(event.currentTarget, action)}>
            {type}
          </button>
        ))}
      </div>
    </div>
  );
}
