import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { valueText } from '../lib/format.js';
import { Action } from '../ui/action.js';
import { Icon } from '../ui/icon.js';
import { Card, Empty } from '../ui/layout.js';
import { toast } from '../ui/overlays.js';
import { Table } from '../ui/table.js';
import { Ago, Badge, Word } from '../ui/text.js';
import { type Attribute, type EntityAddress, entityHref, loadEntity } from './entity.js';
import { useSampleSource } from './samples.js';

export interface TabProps {
  address: EntityAddress;
  /** The stored ones. */
  attributes: Attribute[];
}

export function AttributesTab({ address, attributes }: TabProps): VNode {
  const [lazy, setLazy] = useState<Attribute[]>([]);
  const hasHistory = useSampleSource() !== undefined;
  const isStored = ({ name }: Attribute): boolean => attributes.some((one) => one.name === name);

  async function readLazy(): Promise<void> {
    const all = (await loadEntity(address, true))?.attributes ?? [];
    const provided = all.filter((one) => !one.modified && !isStored(one));
    setLazy(provided.map((one) => ({ ...one, modified: new Date().toISOString() })));
    if (provided.length === 0) toast('It has no lazy attributes, or none was answered');
  }
  const historyLink = (one: Attribute): VNode | false =>
    isStored(one) && (
      <a
        class="button"
        href={entityHref(address, 'history', { attribute: one.name })}
        aria-label={`History of ${one.name}`}
        title="History"
      >
        <Icon name="chart" />
      </a>
    );

  return (
    <Card>
      <div class="card-head">
        <p class="muted">
          Stored values are kept fresh. Lazy ones come from the device, when asked.
        </p>
        <Action run={readLazy}>Read lazy attributes</Action>
      </div>
      <Table
        rows={[...lazy.filter((one) => !isStored(one)), ...attributes]}
        keyOf={({ name }) => name}
        columns={{
          Name: (one) => (
            <>
              <span class="name">
                <Word text={one.name} />
              </span>{' '}
              {!isStored(one) && <Badge tone="info">Lazy</Badge>}
            </>
          ),
          Value: ({ value }) => <span class="value">{valueText(value)}</span>,
          Type: ({ type }) => <Word text={type} />,
          Metadata: ({ metadata }) =>
            metadata.map(([name, { type, value }]) => (
              <small>
                {name} ({type}): <span class="value">{valueText(value)}</span>
              </small>
            )),
          Time: ({ modified }) => <Ago date={modified} />,
        }}
        actions={hasHistory ? historyLink : undefined}
        empty={<Empty title="No stored attributes" />}
      />
    </Card>
  );
}
