import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { parseJson } from '../lib/format.js';
import { Field, Form } from '../ui/form.js';
import { Card } from '../ui/layout.js';
import { eventText, type Sample } from './examples.js';

interface Props {
  samples: Sample[];
  first: Sample;
  submit: (events: unknown[]) => Promise<void>;
}

export function SampleForm({ samples, first, submit }: Props): VNode {
  const firstIndex = samples.indexOf(first);
  const [index, setIndex] = useState(firstIndex);
  const names = samples.map(({ id, type }, at): [number, string] => [at, `${id} (${type})`]);
  return (
    <Card title="Sample event" note="A trial stores nothing and sends nothing.">
      <div class="padded">
        <Form
          verb="Try"
          changed={({ entity = -1 }) => setIndex(Number(entity))}
          submit={({ event = '' }) => submit([parseJson(event, 'The event')].flat())}
        >
          {samples.length > 0 && (
            <Field
              label="Copy of"
              name="entity"
              options={Object.fromEntries(names)}
              initial={firstIndex}
            />
          )}
          <Field
            key={index}
            label="Event"
            name="event"
            rows={10}
            hint="JSON: an NGSI v2 entity, a flat event, or an array of them for a window."
            initial={eventText(samples[index] ?? first)}
          />
        </Form>
      </div>
    </Card>
  );
}
