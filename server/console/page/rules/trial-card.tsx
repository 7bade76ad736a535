import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { counted, json } from '../lib/format.js';
import { Card } from '../ui/layout.js';
import { Badge, Code } from '../ui/text.js';
import type { Firing, Preview, Trial } from './rule.js';

export function TrialCard({ of: { firings, warning } }: { of: Trial }): VNode {
  const holder = useRef<HTMLDivElement>(null);
  useEffect(() => holder.current!.scrollIntoView({ block: 'nearest' }), []);
  const fires = firings.length > 0;
  const verdict = (
    <span role="status">
      <Badge tone={fires ? 'good' : 'plain'}>
        {fires
          ? `Fires ${firings.length === 1 ? 'once' : counted(firings.length, 'time')}`
          : 'Does not fire'}
      </Badge>
    </span>
  );
  return (
    <div class="outcome" ref={holder}>
      <Card title="Outcome" actions={verdict}>
        {warning && <p class="notice warn">{warning}</p>}
        {firings.map((firing, index) => (
          <FiringDetails of={firing} isOpen={index === 0} />
        ))}
      </Card>
    </div>
  );
}

const FiringDetails = ({ of, isOpen }: { of: Firing; isOpen: boolean }): VNode => (
  <details open={isOpen}>
    <summary>After event {of.event + 1}</summary>
    <div class="stack firing">
      {of.actions.map((preview) => (
        <ActionPreview of={preview} />
      ))}
      <div class="field">
        <h3>Selected values</h3>
        <Code label="the selected values" text={json(of.values)} />
      </div>
    </div>
  </details>
);

const ActionPreview = ({ of: { type, error, ...sent } }: { of: Preview }): VNode => (
  <div class="field">
    <h3>
      The {type} would {error ? 'fail' : 'send'}
    </h3>
    {error ? <p class="notice bad">{error}</p> : <Code label={`the ${type}`} text={json(sent)} />}
  </div>
);
