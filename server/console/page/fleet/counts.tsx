import type { VNode } from 'preact';
import { count, duration } from '../lib/format.js';
import { Stat } from '../ui/layout.js';

export interface FleetCounts {
  registered: number;
  queueMode: number;
  asleep: number;
  securityModes: { nosec: number };
  deliveries: { waiting: number; dead: number } | null;
  trends: { stepSeconds: number; points: { registered: number; values: number }[] } | null;
}

export function Counts({ of }: { of: FleetCounts }): VNode {
  const { registered, queueMode, asleep, securityModes, deliveries, trends } = of;
  const points = trends?.points ?? [];
  // The first point has no minute before it.
  const rates = points.slice(1).map(({ values }) => values);
  const span = duration(rates.length * (trends?.stepSeconds ?? 0));
  return (
    <div class="columns">
      <Stat
        title="Registered"
        value={count(registered)}
        note={`${count(registered - securityModes.nosec)} over DTLS`}
      >
        <Spark
          values={[...points.map((point) => point.registered), registered]}
          label={`Registered devices over the last ${span}`}
        />
      </Stat>
      {trends && (
        <Stat
          title="Values a minute"
          value={rates.length > 0 ? count(rates.at(-1)!) : '–'}
          note={rates.length > 0 ? `Trend of ${span}` : 'Known after the first minute'}
        >
          <Spark values={rates} label={`Values a minute over the last ${span}`} />
        </Stat>
      )}
      <Stat title="Asleep" value={count(asleep)} note={`of ${count(queueMode)} in queue mode`} />
      {deliveries && (
        <Stat
          title="Deliveries waiting"
          value={count(deliveries.waiting)}
          note={
            deliveries.dead > 0 ? (
              <a href="#/deliveries?status=dead">{count(deliveries.dead)} given up</a>
            ) : (
              'None given up'
            )
          }
        />
      )}
    </div>
  );
}

function Spark({ values, label }: { values: number[]; label: string }): VNode | null {
  if (values.length < 2) return null;
  const top = Math.max(1, ...values);
  const line = values.map((value, index) => `${index},${1 - value / top}`).join(' ');
  const width = values.length - 1;
  return (
    <svg class="spark" viewBox={`0 0 ${width} 1`} preserveAspectRatio="none" role="img">
      <title>{`${label}: from ${count(Math.min(...values))} to ${count(Math.max(...values))}`}</title>
      <polygon points={`0,1 ${line} ${width},1`} />
      <polyline points={line} />
    </svg>
  );
}
