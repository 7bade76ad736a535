import type { VNode } from 'preact';
import type { Resource } from '../device/device.js';
import { call, get } from '../lib/api.js';
import { unitText, words } from '../lib/format.js';
import { useLoad } from '../lib/use-load.js';
import { Action, Opener } from '../ui/action.js';
import { Dialog, FormDialog } from '../ui/dialog.js';
import { Search, useFilter } from '../ui/filters.js';
import { Field, type Fields } from '../ui/form.js';
import { Card, Empty, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { toast } from '../ui/overlays.js';
import { Table } from '../ui/table.js';
import { Badge, None } from '../ui/text.js';

interface Model {
  id: number;
  name: string;
  version: string;
  source: 'built-in' | 'folder' | 'api';
  file?: string;
}

const SOURCES = { 'built-in': 'Built in', folder: 'Folder', api: 'Uploaded' };
const addressOf = ({ id, version }: Model): string => `/api/objects/${id}/${version}`;

export function ModelsPage(): VNode {
  const q = useFilter('q').toLowerCase();
  const models = useLoad(() => get<Model[]>('/api/objects'));
  const files = useLoad(() => get<{ file: string; fault?: string }[]>('/api/objects/files'));
  async function upload(_: Fields, data: FormData): Promise<void> {
    const added = await call<Model[]>('POST', '/api/objects', new Blob([data.get('file')!]));
    toast(`Added ${added.map(({ name }) => name).join(', ')}`);
    models.reload();
  }
  const uploader = (
    <FormDialog title="Upload a model" verb="Upload" submit={upload}>
      <Field
        label="XML file"
        name="file"
        type="file"
        required
        hint="In OMA's format. It replaces the model of the same id and version."
      />
    </FormDialog>
  );
  return (
    <Page
      title="Object models"
      note="They give each resource its name, type and units."
      actions={
        <Opener dialog={uploader} isPrimary>
          Upload model
        </Opener>
      }
    >
      {files.data?.map(
        ({ file, fault }) =>
          fault && (
            <p class="notice warn">
              {file}: {fault}
            </p>
          ),
      )}
      <Card title="Models" actions={<Search label="Search by name or id" />}>
        <Loaded of={models}>
          {(all) => (
            <Table
              rows={all.filter(({ id, name }) => `${id} ${name}`.toLowerCase().includes(q))}
              keyOf={addressOf}
              columns={{
                Name: ({ name }) => <span class="name">{name}</span>,
                Id: ({ id }) => id,
                Version: ({ version }) => version,
                Source: ({ source, file }) => (
                  <>
                    <Badge tone={source === 'built-in' ? 'plain' : 'info'}>{SOURCES[source]}</Badge>{' '}
                    {file}
                  </>
                ),
              }}
              actions={(model) => (
                <>
                  {model.source === 'api' && (
                    <Action
                      about={model.name}
                      confirm={{
                        title: `Remove ${model.name}?`,
                        text: 'Stored values keep their types.',
                      }}
                      run={() => call('DELETE', addressOf(model))}
                      after={models.reload}
                    >
                      Remove
                    </Action>
                  )}
                  <Opener about={`of ${model.name}`} dialog={<Resources model={model} />}>
                    Resources
                  </Opener>
                </>
              )}
              empty={<Empty title="No model matches">Upload the object's XML to add it.</Empty>}
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}

function Resources({ model }: { model: Model }): VNode {
  const found = useLoad(() => get<{ resources: Resource[] }>(addressOf(model)));
  return (
    <Dialog title={`${model.name} (${model.id})`} isWide>
      <Card>
        <Loaded of={found}>
          {({ resources }) => (
            <Table
              rows={resources}
              columns={{
                Name: ({ name }) => <span class="name">{name}</span>,
                Id: ({ id }) => id,
                Operations: ({ operations }) => operations || <None />,
                Type: ({ type, multiple }) =>
                  type ? words(type) + (multiple ? ', multiple' : '') : <None />,
                Units: ({ units }) => unitText(units) || <None />,
              }}
            />
          )}
        </Loaded>
      </Card>
    </Dialog>
  );
}
