import type { VNode } from 'preact';
import { useMe } from '../lib/account.js';
import { get } from '../lib/api.js';
import { useLoad } from '../lib/use-load.js';
import { Card, Empty } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { Code } from '../ui/text.js';

/** A server that listens on every address is reached under the name that the browser used. */
const reachable = (url: string): string =>
  url.replace(/\/\/(0\.0\.0\.0|\[::\])/, `//${location.hostname}`);

export function FirstDevice(): VNode {
  const me = useMe();
  const ports = useLoad(() => get<{ coap: string; coaps?: string }>('/api/ports'));
  if (!me.seesAll) {
    return (
      <Empty title="None of your devices is registered">
        {me.endpoints.length > 0
          ? `Your account reaches ${me.endpoints.join(', ')}.`
          : 'Your account reaches no device yet. An admin can change that.'}
      </Empty>
    );
  }
  return (
    <Card title="Connect your first device" note="It appears here as soon as it registers.">
      <Loaded of={ports}>
        {({ coap, coaps }) => (
          <div class="halves padded">
            <div class="stack">
              <h3>Try a simulated one</h3>
              <p class="muted">This runs three sensors whose values move.</p>
              <Code
                label="the command"
                text={`scampi simulate --count 3 --server ${reachable(coap)}`}
              />
            </div>
            <div class="stack">
              <h3>Or point a real one here</h3>
              <p class="muted">Give it any endpoint name, and this server address.</p>
              <Code label="the address" text={reachable(coap)} />
              {coaps && (
                <p class="muted">
                  For DTLS, use <code>{reachable(coaps)}</code> once it has{' '}
                  {me.isAdmin ? <a href="#/credentials">credentials</a> : 'credentials'}.
                </p>
              )}
              {/\/\/(127\.|\[::1\])/.test(coap) && (
                <p class="muted">
                  The server listens on this machine alone. For other machines, start it with{' '}
                  <code>SCAMPI_HOST=0.0.0.0</code>.
                </p>
              )}
              <p class="muted">
                If it does not appear, the <a href="#/trace">trace</a> says why.
              </p>
            </div>
          </div>
        )}
      </Loaded>
    </Card>
  );
}
