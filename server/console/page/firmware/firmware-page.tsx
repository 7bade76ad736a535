import type { VNode } from 'preact';
import { useMe } from '../lib/account.js';
import { call, get, url } from '../lib/api.js';
import { bytes } from '../lib/format.js';
import { useLoad } from '../lib/use-load.js';
import { Action, Opener } from '../ui/action.js';
import { Card, Empty, Page } from '../ui/layout.js';
import { Loaded } from '../ui/loaded.js';
import { PagedTable } from '../ui/paged-table.js';
import { Table, usePaged } from '../ui/table.js';
import { Ago, None } from '../ui/text.js';
import {
  type Campaign,
  type Image,
  imageName,
  Progress,
  progressText,
  Status,
} from './campaign.js';
import { CampaignDialog, UploadDialog } from './dialogs.js';

export function FirmwarePage(): VNode {
  const { isAdmin, mayWrite } = useMe();
  const campaigns = usePaged<Campaign>('/api/campaigns', {}, 3000);
  const images = useLoad(() => get<Image[]>('/api/firmware'));
  const hasImages = Boolean(images.data?.length);
  const remove = ({ id, name }: Image): VNode => (
    <Action
      about={name}
      confirm={{ title: `Remove ${name}?`, text: 'The file is deleted from the server.' }}
      run={() => call('DELETE', url`/api/firmware/${id}`)}
      after={images.reload}
    >
      Remove
    </Action>
  );
  return (
    <Page title="Firmware" note="A campaign brings one image to many devices.">
      <Card
        title="Campaigns"
        actions={
          mayWrite &&
          hasImages && (
            <Opener dialog={<CampaignDialog images={images.data!} />} isPrimary>
              New campaign
            </Opener>
          )
        }
      >
        <PagedTable
          of={campaigns}
          keyOf={({ id }) => id}
          columns={{
            Name: ({ id, name, image }) => (
              <>
                <a class="name" href={url`#/firmware/${id}`}>
                  {name}
                </a>
                <small>{imageName(image)}</small>
              </>
            ),
            Status: ({ status }) => <Status status={status} />,
            Progress: (campaign) => (
              <>
                <Progress campaign={campaign} />
                <small>{progressText(campaign)}</small>
              </>
            ),
            Started: ({ created }) => <Ago date={created} />,
          }}
          empty={
            <Empty title="No campaigns yet">
              {!hasImages && 'A campaign needs an image first.'}
            </Empty>
          }
        />
      </Card>
      <Card
        title="Images"
        actions={
          isAdmin && (
            <Opener dialog={<UploadDialog after={images.reload} />} isPrimary={!hasImages}>
              Upload image
            </Opener>
          )
        }
      >
        <Loaded of={images}>
          {(rows) => (
            <Table
              rows={rows}
              keyOf={({ id }) => id}
              columns={{
                Name: ({ name }) => <span class="name">{name}</span>,
                Version: ({ version }) => version ?? <None />,
                Size: ({ size }) => bytes(size),
                'SHA-256': ({ sha256 }) => <code title={sha256}>{sha256.slice(0, 12)}…</code>,
                Uploaded: ({ created }) => <Ago date={created} />,
              }}
              actions={isAdmin ? remove : undefined}
              empty={
                <Empty title="No images yet">
                  {isAdmin
                    ? 'Upload the file that your devices install.'
                    : 'An admin can upload one.'}
                </Empty>
              }
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
