import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { useMe } from '../lib/account.js';
import { go } from '../lib/route.js';
import { type Fields, fieldsOf, Form } from '../ui/form.js';
import { Card } from '../ui/layout.js';
import { toast } from '../ui/overlays.js';
import { draftOf, fieldsOfRule } from './draft.js';
import { type EplFault, faultIn } from './epl-fault.js';
import { likeliest, MADE_UP, type Sample, starterFor } from './examples.js';
import { RuleFields } from './rule-fields.js';
import { type Rule, type RulePlace, rulesHref, saveRule, type Trial, tryRule } from './rule.js';
import { SampleForm } from './sample-form.js';
import { TrialCard } from './trial-card.js';

/** Lets a rule be tried before it has a name. */
const UNNAMED = 'draft';

interface Props {
  place: RulePlace;
  /** Absent for a new one. */
  rule?: Rule;
  samples: Sample[];
}

export function Editor({ place, rule, samples }: Props): VNode {
  const { mayWrite } = useMe();
  // Kept as they were at first, so that a fresh load of the rule cannot touch what is being typed.
  const [sample] = useState(() => likeliest(samples, rule) ?? MADE_UP);
  const [initial] = useState(() => ({ ...starterFor(sample), ...(rule && storedFields(rule)) }));
  const [trial, setTrial] = useState<Trial>();
  const [fault, setFault] = useState<EplFault>();
  const holder = useRef<HTMLDivElement>(null);
  const edits = useRef(0);

  /** An outcome is shown only beside the input that it came from. */
  function forget(): void {
    edits.current++;
    setTrial(undefined);
    setFault(undefined);
  }
  /** For `catch`: an error in the EPL is shown at its place, and any other by the form. */
  const locateIn = (fields: Fields) => (error: Error) => {
    const found = fields.kind === 'epl' && faultIn(fields.text ?? '', error.message);
    if (!found) throw error;
    setFault(found);
  };
  async function save(fields: Fields): Promise<void> {
    await saveRule(place, draftOf(fields, rule), !rule).then(() => {
      toast('Saved');
      go(rulesHref(place));
    }, locateIn(fields));
  }
  async function tryOn(events: unknown[]): Promise<void> {
    forget();
    const asked = edits.current;
    const fields = { name: UNNAMED, ...fieldsOf(holder.current!.querySelector('form')!) };
    await tryRule(place, draftOf(fields, rule), events).then((outcome) => {
      if (asked === edits.current) setTrial(outcome);
    }, locateIn(fields));
  }

  const inputs = <RuleFields initial={initial} isNew={!rule} fault={fault} changed={forget} />;
  return (
    <div class="halves rule" onInput={forget}>
      <Card title="Rule">
        <div class="padded" ref={holder}>
          {mayWrite ? (
            <Form verb="Save" submit={save} cancel={() => go(rulesHref(place))}>
              {inputs}
            </Form>
          ) : (
            <form class="stack">{inputs}</form>
          )}
        </div>
      </Card>
      <div class="stack">
        <SampleForm samples={samples} first={sample} submit={tryOn} />
        {trial && <TrialCard of={trial} />}
      </div>
    </div>
  );
}

/** A rule that has no action is shown with none; only the other kind of condition gets an example. */
function storedFields(rule: Rule): Fields {
  const given = Object.entries(fieldsOfRule(rule)).filter(([, text]) => text !== undefined);
  return { action: '', ...Object.fromEntries(given) };
}
