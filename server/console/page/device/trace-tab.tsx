import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { url } from '../lib/api.js';
import { useSoon, useStream } from '../lib/stream.js';
import { type Trouble, Troubles } from '../fleet/troubles.js';
import { Card, Empty } from '../ui/layout.js';
import { useDevice } from './device.js';
import { type TraceEntry, TraceLine } from './trace-line.js';

const KEPT_ENTRIES = 300;

export function TraceTab(): VNode {
  const { endpoint } = useDevice();
  const [troubles, setTroubles] = useState<Trouble[]>([]);
  const [shown, setShown] = useState<TraceEntry[]>([]);
  const [isPaused, setPaused] = useState(false);
  const kept = useRef<TraceEntry[]>([]);
  const show = useSoon(() => isPaused || setShown(kept.current), 100);
  const isLive = useStream<TraceEntry & { troubles: Trouble[] }>(
    url`/api/trace/${endpoint}`,
    (event, data) => {
      if (event === 'ready') return setTroubles(data.troubles);
      if (event === 'end') return;
      const serial = (kept.current[0]?.serial ?? 0) + 1;
      kept.current = [{ ...data, event, serial }, ...kept.current].slice(0, KEPT_ENTRIES);
      show();
    },
  );
  const actions = (
    <>
      <button
        onClick={() => {
          setPaused(!isPaused);
          show();
        }}
      >
        {isPaused ? 'Resume' : 'Pause'}
      </button>
      <button onClick={() => setShown((kept.current = []))}>Clear</button>
    </>
  );
  return (
    <>
      {troubles.length > 0 && (
        <Card title="Earlier troubles">
          <Troubles rows={troubles} />
        </Card>
      )}
      <Card
        title="Messages"
        note={`The latest ${KEPT_ENTRIES} while this page is open, newest first.`}
        actions={actions}
      >
        {shown.map((entry) => (
          <TraceLine key={entry.serial} entry={entry} />
        ))}
        {shown.length === 0 && (
          <Empty title={isLive ? 'Listening' : 'Connecting…'}>
            Each message to or from this name appears here. If none does as the device starts, check
            its server address, and that UDP passes both ways.
          </Empty>
        )}
      </Card>
    </>
  );
}
