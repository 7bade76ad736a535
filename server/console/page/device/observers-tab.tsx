import type { VNode } from 'preact';
import { useMe } from '../lib/account.js';
import { call } from '../lib/api.js';
import { words } from '../lib/format.js';
import { useLoad } from '../lib/use-load.js';
import { Action, Opener } from '../ui/action.js';
import { Card, Empty } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { Table } from '../ui/table.js';
import { Badge } from '../ui/text.js';
import { describe, loadObjects, useDevice } from './device.js';
import { ObserverEditor } from './observer-editor.js';
import { type CompositeObserver, useObservers } from './observers.js';

const TONES = { ACTIVE: 'good', PENDING: 'info', STOPPED: 'bad' } as const;

function conditionText({ condition, threshold, cbmin, cbmax, oneShot }: CompositeObserver): string {
  const limits = [
    [condition, threshold],
    ['>=', cbmin],
    ['<=', cbmax],
  ].filter(([, limit]) => (limit ?? null) !== null);
  const text = limits.map((pair) => pair.join(' ')).join(' and ') || 'Every value';
  return oneShot ? `${text}, once` : text;
}

export function ObserversTab(): VNode {
  const { endpoint, api } = useDevice();
  const { mayWrite } = useMe();
  const observers = useObservers();
  const objects = useLoad(() => loadObjects(endpoint)).data ?? [];
  const named = (path: string): VNode => (
    <>
      <span class="name">
        {path.includes(',') ? 'Several paths' : describe(objects, path).title}
      </span>
      <small>{path}</small>
    </>
  );
  const editor = (old?: CompositeObserver): VNode => (
    <ObserverEditor {...{ endpoint, api, old }} after={observers.reload} />
  );
  const actions = (observer: CompositeObserver): VNode => (
    <>
      {!observer.path.includes(',') && (
        <Opener about={observer.path} dialog={editor(observer)}>
          Edit
        </Opener>
      )}
      <Action
        about={observer.path}
        confirm={{
          title: 'Remove this observer?',
          text: `Values of ${observer.path} are no longer posted to ${observer.url}.`,
        }}
        run={() =>
          call(
            'DELETE',
            observer.path.includes(',')
              ? `${api}/composite/observe?paths=${observer.path}`
              : `${api}${observer.path}/co/${observer.id}`,
          )
        }
        after={observers.reload}
      >
        Remove
      </Action>
    </>
  );
  return (
    <Loaded of={observers}>
      {({ composite, observations }) => (
        <>
          <Card
            title="Observers"
            note="Each posts the values that meet its condition."
            actions={
              mayWrite && (
                <Opener dialog={editor()} isPrimary>
                  Add observer
                </Opener>
              )
            }
          >
            <Table
              rows={composite}
              keyOf={({ id }) => id}
              columns={{
                Resource: ({ path }) => named(path),
                Condition: conditionText,
                Destination: ({ method, protocol, url }) => (
                  <code>
                    {method} {protocol}
                    {url}
                  </code>
                ),
              }}
              actions={mayWrite ? actions : undefined}
              empty={
                <Empty title="No observers">
                  An observer sends this device's values to your application.
                </Empty>
              }
            />
          </Card>
          <Card title="Observations" note="What the device has been asked to report.">
            <Table
              rows={observations}
              columns={{
                Resource: ({ resource }) => named(resource),
                Status: ({ status }) => <Badge tone={TONES[status]}>{words(status)}</Badge>,
                Reason: ({ reason }) => reason,
              }}
              empty={<Empty title="Nothing is observed" />}
            />
          </Card>
        </>
      )}
    </Loaded>
  );
}
