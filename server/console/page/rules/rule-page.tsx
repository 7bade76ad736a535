import type { VNode } from 'preact';
import { searchEntities } from '../context/entity.js';
import { useMe } from '../lib/account.js';
import { count } from '../lib/format.js';
import { go } from '../lib/route.js';
import { useLoad } from '../lib/use-load.js';
import { useFilter } from '../ui/filters.js';
import { Facts, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { Editor } from './editor.js';
import { loadRule, NEW_RULE, type RulePlace, rulesHref } from './rule.js';
import { KindBadges, LastError, LastFiring, Removal } from './status.js';

const POLL_MS = 5000;

export function RulePage({ name }: { name: string }): VNode {
  const place = { tenant: useFilter('tenant', 'default'), path: useFilter('path', '/') };
  return <RuleAt key={rulesHref(place)} place={place} name={name} />;
}

function RuleAt({ place, name }: { place: RulePlace; name: string }): VNode {
  const { faces, mayWrite } = useMe();
  const isNew = name === NEW_RULE;
  const found = useLoad(
    async () => ({ rule: isNew ? undefined : await loadRule(place, name) }),
    [],
    POLL_MS,
  );
  const samples = useLoad(async () =>
    faces.includes('orion') ? (await searchEntities(place)).rows : [],
  );
  const back: [string, string] = ['Rules', rulesHref(place)];
  if (isNew && !mayWrite) {
    return <Page title="New rule" note="A viewer cannot add rules." back={back} />;
  }
  const { rule } = found.data ?? {};
  return (
    <Page
      title={isNew ? 'New rule' : name}
      back={back}
      badge={rule && <KindBadges of={rule} />}
      actions={rule && mayWrite && <Removal place={place} name={name} after={() => go(back[1])} />}
    >
      <Facts
        of={{
          Tenant: place.tenant,
          'Service path': place.path,
          Fired: rule && count(rule.timesFired),
          'Last firing': rule && <LastFiring of={rule} />,
          'Last error': rule && <LastError of={rule} />,
        }}
      />
      {rule?.warning && <p class="notice warn">{rule.warning}</p>}
      <Loaded of={found}>
        {() => (
          <Loaded of={samples}>
            {(entities) => <Editor place={place} rule={rule} samples={entities} />}
          </Loaded>
        )}
      </Loaded>
    </Page>
  );
}
