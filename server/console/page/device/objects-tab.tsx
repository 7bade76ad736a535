import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { deviceHref, setQuery } from '../lib/route.js';
import { useSoon } from '../lib/stream.js';
import { useLoad } from '../lib/use-load.js';
import { Action } from '../ui/action.js';
import { useFilter } from '../ui/filters.js';
import { Card, Empty } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import {
  type DeviceObject,
  loadObjects,
  objectName,
  operate,
  useDevice,
  useDeviceEvents,
} from './device.js';
import { Instance } from './instance.js';
import { useObservers } from './observers.js';

const DEVICE_OBJECT = 3;

export function ObjectsTab(): VNode {
  const { endpoint } = useDevice();
  const objects = useLoad(() => loadObjects(endpoint));
  useDeviceEvents(['register', 'update', 'leave', 'value'], useSoon(objects.reload, 500));
  return (
    <Loaded of={objects}>
      {(all) =>
        all.length > 0 ? (
          <Browser objects={all} reload={objects.reload} />
        ) : (
          <Card>
            <Empty title="Nothing is known of this device">
              If it is trying to connect, its <a href={deviceHref(endpoint, 'trace')}>trace</a> says
              why it cannot.
            </Empty>
          </Card>
        )
      }
    </Loaded>
  );
}

function Browser({ objects, reload }: { objects: DeviceObject[]; reload: () => void }): VNode {
  const { api, client } = useDevice();
  const observers = useObservers();
  // An object that already has values makes a better first sight than an empty table.
  const [first] = useState(objects.find(({ values }) => values.length > 0)?.id ?? DEVICE_OBJECT);
  const chosen = useFilter('object', String(first));
  const shown = objects.find(({ id }) => String(id) === chosen) ?? objects[0]!;
  return (
    <div class="browser">
      <nav class="card" aria-label="Objects">
        {objects.map((object) => (
          <button
            key={object.id}
            aria-pressed={object === shown}
            onClick={() => setQuery({ object: object.id })}
          >
            {objectName(object)} <small>{object.id}</small>
          </button>
        ))}
      </nav>
      <select
        aria-label="Object"
        value={shown.id}
        onInput={(event) => setQuery({ object: event.currentTarget.value })}
      >
        {objects.map((object) => (
          <option value={object.id}>
            {objectName(object)} ({object.id})
          </option>
        ))}
      </select>
      <div class="stack">
        {shown.instances.map((id) => (
          <Instance
            key={`${shown.id}/${id}`}
            object={shown}
            id={id}
            observers={observers}
            reload={reload}
          />
        ))}
        {shown.instances.length === 0 && (
          <Card
            title={objectName(shown)}
            actions={
              client && (
                <Action run={() => operate('GET', `${api}/${shown.id}`)} after={reload}>
                  Read all
                </Action>
              )
            }
          >
            <Empty title="No instance">
              The device has announced this object, but no instance of it.
            </Empty>
          </Card>
        )}
      </div>
    </div>
  );
}
