import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { RangeChoice, useRange } from '../history/range.js';
import { hasChart, ValuesChart, ValuesTable } from '../history/values.js';
import { isForbidden } from '../lib/api.js';
import { setQuery } from '../lib/route.js';
import { useLoad } from '../lib/use-load.js';
import { useFilter } from '../ui/filters.js';
import { Card, Empty } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import type { TabProps } from './attributes-tab.js';
import { loadSamples, type SampleSource } from './samples.js';

const VALUES_EVERY_MS = 3000;
/** They read each sample of their range. */
const AVERAGES_EVERY_MS = 60_000;

type Props = TabProps & { source: SampleSource };

export function HistoryTab(props: Props): VNode {
  const { address, attributes } = props;
  const usual = attributes.find(({ value }) => typeof value === 'number') ?? attributes[0];
  const attribute = useFilter('attribute') || usual?.name;
  if (attribute && address.type)
    return <History {...props} type={address.type} attribute={attribute} />;
  return (
    <Card>
      <Empty title="No history yet">It begins with the first value that is written.</Empty>
    </Card>
  );
}

function History(props: Props & { type: string; attribute: string }): VNode {
  const { address, attributes, source, type, attribute } = props;
  const { key, span } = useRange();
  const samples = useLoad(
    () => loadSamples(source, { ...address, type, attribute, ...span() }),
    [source, type, attribute, key],
  );
  useEffect(() => {
    if (isForbidden(samples.error)) return;
    const everyMs = samples.data?.charted.stepSeconds ? AVERAGES_EVERY_MS : VALUES_EVERY_MS;
    const timer = samples.data && setInterval(() => document.hidden || samples.reload(), everyMs);
    return () => clearInterval(timer);
  }, [samples.data, samples.error]);
  const names = new Set([...attributes.map(({ name }) => name), attribute]);
  return (
    <Card>
      <div class="card-head">
        <select
          aria-label="Attribute"
          value={attribute}
          onInput={(event) => setQuery({ attribute: event.currentTarget.value })}
        >
          {[...names].map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
        <RangeChoice />
      </div>
      <Loaded of={samples}>
        {({ newest, charted }) =>
          newest.values.length === 0 ? (
            <Empty title="No values in this range">Choose a longer one.</Empty>
          ) : (
            <>
              {hasChart(charted) && <ValuesChart series={charted} title={attribute} units="" />}
              <ValuesTable series={newest} more="Narrow the range for older ones." />
            </>
          )
        }
      </Loaded>
    </Card>
  );
}
