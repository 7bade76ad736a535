import type { VNode } from 'preact';
import { AccountPage } from './admin/account-page.js';
import { AccountsPage } from './admin/accounts-page.js';
import { AuditPage } from './admin/audit-page.js';
import { BootstrapPage } from './admin/bootstrap-page.js';
import { CredentialsPage } from './admin/credentials-page.js';
import { ModelsPage } from './admin/models-page.js';
import { EntitiesPage } from './context/entities-page.js';
import { EntityPage } from './context/entity-page.js';
import { SubscriptionsPage } from './context/subscriptions-page.js';
import { DevicePage } from './device/device-page.js';
import { CampaignPage } from './firmware/campaign-page.js';
import { FirmwarePage } from './firmware/firmware-page.js';
import { DeliveriesPage } from './fleet/deliveries-page.js';
import { FleetPage } from './fleet/fleet-page.js';
import { TracePage } from './fleet/troubles.js';
import { ReferencePage } from './reference-page.js';
import { RulePage } from './rules/rule-page.js';
import { RulesPage } from './rules/rules-page.js';
import type { IconName } from './ui/icon.js';
import { Page } from './ui/layout.js';

interface Section {
  group: string;
  path: string;
  title: string;
  icon: IconName;
  isForAdmins?: boolean;
  /** The face that it needs. */
  face?: string;
  /** Takes the further segments of the address. */
  page: (name?: string, tab?: string) => VNode;
}

const operate = { group: 'Operate' };
const context = { group: 'Context', face: 'orion' };
const setUp = { group: 'Set up', isForAdmins: true };

export const SECTIONS: Section[] = [
  {
    ...operate,
    path: 'devices',
    title: 'Fleet',
    icon: 'fleet',
    page: (name, tab) => (name ? <DevicePage endpoint={name} tab={tab} /> : <FleetPage />),
  },
  { ...operate, path: 'trace', title: 'Trace', icon: 'trace', page: () => <TracePage /> },
  {
    ...operate,
    path: 'deliveries',
    title: 'Deliveries',
    icon: 'send',
    page: () => <DeliveriesPage />,
  },
  {
    ...operate,
    path: 'firmware',
    title: 'Firmware',
    icon: 'chip',
    page: (id) => (id ? <CampaignPage id={id} /> : <FirmwarePage />),
  },
  {
    ...context,
    path: 'entities',
    title: 'Entities',
    icon: 'layers',
    page: (id, tab) => (id ? <EntityPage id={id} tab={tab} /> : <EntitiesPage />),
  },
  {
    ...context,
    path: 'subscriptions',
    title: 'Subscriptions',
    icon: 'bell',
    page: () => <SubscriptionsPage />,
  },
  {
    ...context,
    face: 'perseo',
    path: 'rules',
    title: 'Rules',
    icon: 'bolt',
    page: (name) => (name ? <RulePage name={name} /> : <RulesPage />),
  },
  {
    ...setUp,
    path: 'credentials',
    title: 'Credentials',
    icon: 'key',
    page: () => <CredentialsPage />,
  },
  { ...setUp, path: 'bootstrap', title: 'Bootstrap', icon: 'flag', page: () => <BootstrapPage /> },
  { ...setUp, path: 'models', title: 'Object models', icon: 'cube', page: () => <ModelsPage /> },
  {
    ...setUp,
    path: 'accounts',
    title: 'Accounts',
    icon: 'person',
    page: (name) => (name ? <AccountPage name={name} /> : <AccountsPage />),
  },
  { ...setUp, path: 'audit', title: 'Audit', icon: 'list', page: () => <AuditPage /> },
  {
    group: 'Develop',
    path: 'api',
    title: 'API reference',
    icon: 'code',
    page: () => <ReferencePage />,
  },
];

interface Reach {
  isAdmin: boolean;
  faces: string[];
}

/** Why a section is not offered, if so. */
export function obstacleTo({ isForAdmins, face }: Section, reach: Reach): string | undefined {
  if (isForAdmins && !reach.isAdmin) return 'This page is for admins.';
  if (face && !reach.faces.includes(face)) return `This page needs ${face} in SCAMPI_FACES.`;
}

export function pageAt([first = 'devices', name, tab]: string[], reach: Reach): VNode {
  if (first === 'me') return <AccountPage />;
  const section = SECTIONS.find(({ path }) => path === first);
  const note = section ? obstacleTo(section, reach) : 'There is no page at this address.';
  if (section && !note) return section.page(name, tab);
  return <Page title={section?.title ?? 'Not found'} note={note} back={['Fleet', '#/']} />;
}
