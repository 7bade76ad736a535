import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { searchEntities } from '../context/entity.js';
import { TenantPage } from '../context/tenant.js';
import { useMe } from '../lib/account.js';
import { get, url } from '../lib/api.js';
import { count, counted, valueText } from '../lib/format.js';
import { go, setQuery } from '../lib/route.js';
import { useLoad } from '../lib/use-load.js';
import { Opener } from '../ui/action.js';
import { FormDialog } from '../ui/dialog.js';
import { useFilter } from '../ui/filters.js';
import { Field, type Fields } from '../ui/form.js';
import { Card, Empty } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { PagedTable } from '../ui/paged-table.js';
import { usePageNumber } from '../ui/table.js';
import { None, Word } from '../ui/text.js';
import { listRules, NEW_RULE, type Rule, type RulePlace, rulesHref } from './rule.js';
import { KindBadges, LastError, LastFiring, Removal } from './status.js';

const POLL_MS = 5000;
const PATHS_EVERY_MS = 10_000;

/** How many rules each has. */
type Paths = Map<string, number>;

export const RulesPage = (): VNode => (
  <TenantPage title="Rules" note="What is done when entities change or fall silent, oldest first.">
    {(tenant) => <TenantRules tenant={tenant} />}
  </TenantPage>
);

/** Those with rules come first. Then those of the first entities, where a rule may be wanted. */
async function loadPaths(tenant: string, hasOrion: boolean): Promise<Paths> {
  const [used, entities] = await Promise.all([
    get<{ path: string; rules: number }[]>(url`/api/faces/rule-paths/${tenant}`),
    hasOrion ? searchEntities({ tenant }) : undefined,
  ]);
  const paths = new Map(used.map(({ path, rules }) => [path, rules]));
  for (const { path = '/' } of entities?.rows ?? []) paths.set(path, paths.get(path) ?? 0);
  return paths;
}

function TenantRules({ tenant }: { tenant: string }): VNode {
  const { faces, mayWrite } = useMe();
  const known = useLoad(() => loadPaths(tenant, faces.includes('orion')), [], PATHS_EVERY_MS);
  const named = useFilter('path');
  const path = named || (known.data && ([...known.data.keys()][0] ?? '/'));
  // Kept in the address, so that the view stays where it is as rules come and go.
  useEffect(() => void (path && !named && setQuery({ path })), [path, named]);
  return (
    <Loaded of={known}>
      {(paths) => {
        const place = { tenant, path: path! };
        return (
          <Card>
            <div class="card-head">
              <PathPicker path={place.path} paths={paths} />
              {mayWrite && (
                <button class="primary" onClick={() => go(rulesHref(place, NEW_RULE))}>
                  New rule
                </button>
              )}
            </div>
            <Rules key={place.path} place={place} changed={known.reload} />
          </Card>
        );
      }}
    </Loaded>
  );
}

function PathPicker({ path, paths }: { path: string; paths: Paths }): VNode {
  const choose = (chosen: string): void => setQuery({ path: chosen, page: '' });
  function submit({ path: given = '' }: Fields): void {
    const levels = given.trim().split('/').filter(Boolean);
    if (levels.length > 10 || !levels.every((level) => /^\w{1,50}$/.test(level))) {
      throw new Error('A service path has up to 10 levels, each with up to 50 of A-Z, 0-9 and _');
    }
    choose(`/${levels.join('/')}`);
  }
  const dialog = (
    <FormDialog title="Another service path" verb="Show" submit={submit}>
      <Field label="Path" name="path" hint="As in the header Fiware-ServicePath" required />
    </FormDialog>
  );
  return (
    <div class="row">
      <select
        aria-label="Service path"
        value={path}
        onInput={(event) => choose(event.currentTarget.value)}
      >
        {[...new Set([...paths.keys(), path])].map((one) => (
          <option key={one} value={one}>
            Path {one} ({counted(paths.get(one) ?? 0, 'rule')})
          </option>
        ))}
      </select>
      <Opener dialog={dialog}>Another path</Opener>
    </div>
  );
}

function Rules({ place, changed }: { place: RulePlace; changed: () => void }): VNode {
  const { mayWrite } = useMe();
  const page = usePageNumber();
  const list = useLoad(() => listRules(place, page), [page], POLL_MS);
  function afterRemoval(): void {
    list.reload();
    changed();
  }
  return (
    <PagedTable
      of={list}
      keyOf={({ name }) => name}
      columns={{
        Rule: (rule) => <Title of={rule} place={place} />,
        Kind: (rule) => <KindBadges of={rule} />,
        Action: (rule) => <ActionTypes of={rule} />,
        Fired: ({ timesFired }) => <span class="whole">{count(timesFired)}</span>,
        'Last firing': (rule) => <LastFiring of={rule} />,
        'Last error': (rule) => <LastError of={rule} />,
      }}
      actions={
        mayWrite
          ? ({ name }) => <Removal place={place} name={name} after={afterRemoval} />
          : undefined
      }
      empty={
        <Empty title="This service path has no rules">
          A rule sees only the entities of its own path, and none below it.
        </Empty>
      }
    />
  );
}

const Title = ({ of: rule, place }: { of: Rule; place: RulePlace }): VNode => (
  <>
    <a class="name" href={rulesHref(place, rule.name)}>
      <Word text={rule.name} />
    </a>
    {!!rule.description && <small class="brief">{valueText(rule.description)}</small>}
    {rule.warning && <small class="warn">{rule.warning}</small>}
  </>
);

function ActionTypes({ of: { action = [] } }: { of: Rule }): VNode {
  const types = new Set([action].flat().map(({ type }) => type));
  return types.size > 0 ? <Word text={[...types].join(', ')} /> : <None />;
}
