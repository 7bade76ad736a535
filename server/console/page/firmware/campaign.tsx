import type { VNode } from 'preact';
import { count, words } from '../lib/format.js';
import { Badge, type Tone } from '../ui/text.js';

export interface Image {
  id: string;
  name: string;
  version?: string;
  size: number;
  sha256: string;
  created: string;
}

export interface Campaign {
  id: string;
  name: string;
  status: string;
  reason?: string;
  image: Image;
  targets?: string[];
  delivery: string;
  concurrency: number;
  maxFailurePercent: number;
  created: string;
  finished?: string;
  counts: Record<
    'total' | 'pending' | 'active' | 'succeeded' | 'failed' | 'skipped' | 'cancelled',
    number
  >;
}

export const DELIVERIES: Record<string, string> = {
  push: 'Push',
  coap: 'Pull over CoAP',
  coaps: 'Pull over CoAP with DTLS',
  http: 'Pull over HTTP',
  https: 'Pull over HTTPS',
};

const TONES: Record<string, Tone> = {
  RUNNING: 'info',
  DOWNLOADING: 'info',
  DOWNLOADED: 'info',
  UPDATING: 'info',
  PAUSED: 'warn',
  HALTED: 'bad',
  FAILED: 'bad',
  COMPLETED: 'good',
  SUCCEEDED: 'good',
};

export const imageName = ({ name, version }: Image): string =>
  version ? `${name} (${version})` : name;

export const Status = ({ status }: { status: string }): VNode => (
  <Badge tone={TONES[status]}>{words(status)}</Badge>
);

/** A bar of parts. A style given as an object is set through the DOM, which the page's policy allows. */
export const Meter = (props: {
  parts: Partial<Record<Tone, number>>;
  total: number;
  label: string;
}): VNode => (
  <div class="meter" role="img" aria-label={props.label}>
    {Object.entries(props.parts).map(([tone, part]) => (
      <span class={tone} style={{ width: `${(100 * part) / Math.max(1, props.total)}%` }} />
    ))}
  </div>
);

export const progressText = ({ counts: { succeeded, failed, total } }: Campaign): string =>
  `${count(succeeded)} of ${count(total)} succeeded${failed > 0 ? `, ${count(failed)} failed` : ''}`;

export function Progress({ campaign }: { campaign: Campaign }): VNode {
  const { succeeded, failed, skipped, cancelled, active, total } = campaign.counts;
  const parts = { good: succeeded, bad: failed, plain: skipped + cancelled, info: active };
  return <Meter parts={parts} total={total} label={progressText(campaign)} />;
}
