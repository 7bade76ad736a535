import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { download, get } from './lib/api.js';
import { words } from './lib/format.js';
import { useLoad } from './lib/use-load.js';
import { Action } from './ui/action.js';
import { Search, useFilter } from './ui/filters.js';
import { Card, Empty, Page } from './ui/layout.js';
import { Loaded } from './ui/loaded.js';
import { Table } from './ui/table.js';
import { Code, type Tone } from './ui/text.js';

interface Schema {
  type?: string | string[];
  description?: string;
  enum?: unknown[];
  default?: unknown;
  anyOf?: Schema[];
  properties?: Record<string, Schema>;
  required?: string[];
}

interface Input {
  name: string;
  in: string;
  required?: boolean;
  description?: string;
  schema: Schema;
}

interface Operation {
  summary: string;
  tags: string[];
  parameters?: Input[];
  requestBody?: { content: Record<string, { schema?: Schema }> };
}

interface Document {
  tags: { name: string; description?: string }[];
  paths: Record<string, Record<string, Operation>>;
}

type Route = Operation & { method: string; path: string };

const TONES: Record<string, Tone> = { GET: 'info', POST: 'good', DELETE: 'bad' };

export function ReferencePage(): VNode {
  const spec = useLoad(() => get<Document>('/openapi.json'));
  const q = useFilter('q').toLowerCase();
  const actions = (
    <>
      <Search label="Search routes" />
      <Action run={() => download('/openapi.json', 'openapi.json')}>Download OpenAPI</Action>
    </>
  );
  return (
    <Page
      title="API reference"
      note="All that this console does, a program can do too."
      actions={actions}
    >
      <Loaded of={spec}>
        {({ tags, paths }) => {
          const routes = Object.entries(paths)
            .flatMap(([path, item]) =>
              Object.entries(item).map(([method, one]) => ({
                ...one,
                path,
                method: method.toUpperCase(),
              })),
            )
            .filter(({ method, path, summary }) =>
              `${method} ${path} ${summary}`.toLowerCase().includes(q),
            );
          if (routes.length === 0)
            return (
              <Card>
                <Empty title="No route matches" />
              </Card>
            );
          return tags.map(({ name, description }) => {
            const own = routes.filter((route) => route.tags.includes(name));
            return (
              own.length > 0 && (
                <Card key={name} title={words(name)} note={description}>
                  {own.map((route) => (
                    <Entry key={route.method + route.path} route={route} />
                  ))}
                </Card>
              )
            );
          });
        }}
      </Loaded>
    </Page>
  );
}

function inputsOf({ parameters = [], requestBody }: Route): Input[] {
  const body = requestBody?.content['application/json']?.schema ?? {};
  const keys = (body.anyOf ?? [body]).flatMap(({ properties = {}, required }) =>
    Object.entries(properties).map(([name, schema]) => ({
      name,
      in: 'body',
      required: required?.includes(name),
      description: schema.description,
      schema,
    })),
  );
  return [...parameters, ...keys];
}

const typeText = (schema: Schema): string =>
  schema.enum?.join(', ') ??
  schema.anyOf?.map(typeText).join(' or ') ??
  [schema.type ?? 'any'].flat().join(' or ');

function curlOf({ method, path, requestBody }: Route): string {
  const [type] = Object.keys(requestBody?.content ?? {});
  const body = type && (type === 'application/json' ? " -d '{…}'" : ' --data-binary @FILE');
  return `curl -H "Authorization: Bearer $TOKEN"${method === 'GET' ? '' : ` -X ${method}`} '${location.origin}${path}'${body ?? ''}`;
}

function Entry({ route }: { route: Route }): VNode {
  const [isOpen, setOpen] = useState(false);
  const inputs = inputsOf(route);
  return (
    <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        <span class={`badge method ${TONES[route.method] ?? 'warn'}`}>{route.method}</span>
        <span class="grow">
          <code>{route.path}</code>
          <div class="muted">{route.summary}</div>
        </span>
      </summary>
      {isOpen && (
        <div class="stack padded">
          <Code label="the command" text={curlOf(route)} />
          {inputs.length > 0 && (
            <Card>
              <Table
                rows={inputs}
                columns={{
                  Input: ({ name, required }) => (
                    <span class="whole">
                      <code>{name}</code> {required && <span class="muted">required</span>}
                    </span>
                  ),
                  In: (input) => <span class="whole">{input.in}</span>,
                  Type: ({ schema }) =>
                    typeText(schema) +
                    (schema.default === undefined
                      ? ''
                      : `; by default ${JSON.stringify(schema.default)}`),
                  Meaning: ({ description }) => description,
                }}
              />
            </Card>
          )}
        </div>
      )}
    </details>
  );
}
