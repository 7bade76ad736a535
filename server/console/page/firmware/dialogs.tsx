import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, url, withQuery } from '../lib/api.js';
import { listIn } from '../lib/format.js';
import { go } from '../lib/route.js';
import { FormDialog } from '../ui/dialog.js';
import { Check, Field, type Fields, numberIn } from '../ui/form.js';
import { toast } from '../ui/overlays.js';
import { type Campaign, DELIVERIES, type Image, imageName } from './campaign.js';

export function UploadDialog({ after }: { after: () => void }): VNode {
  async function submit({ version, sha256 }: Fields, data: FormData): Promise<void> {
    const file = data.get('file') as File;
    const query = { name: file.name, version: version?.trim(), sha256: sha256?.trim() };
    // Without the type that the browser guesses from the file's name.
    await call('POST', withQuery('/api/firmware', query), new Blob([file]));
    toast(`Uploaded ${file.name}`);
    after();
  }
  return (
    <FormDialog title="Upload an image" verb="Upload" submit={submit}>
      <Field label="File" name="file" type="file" required />
      <Field
        label="Version"
        name="version"
        hint="Optional: what a device that runs it reports as its firmware version"
      />
      <Field
        label="SHA-256"
        name="sha256"
        hint="Optional: a file with another checksum is refused"
      />
    </FormDialog>
  );
}

async function start(fields: Fields): Promise<void> {
  const { targets, concurrency, maxFailurePercent, timeoutSeconds, force, paused, ...texts } =
    fields;
  const { id } = await call<Campaign>('POST', '/api/campaigns', {
    ...texts,
    targets: listIn(targets),
    concurrency: numberIn(concurrency),
    maxFailurePercent: numberIn(maxFailurePercent),
    timeoutSeconds: numberIn(timeoutSeconds),
    force: Boolean(force),
    paused: Boolean(paused),
  });
  go(url`#/firmware/${id}`);
}

export function CampaignDialog({ images }: { images: Image[] }): VNode {
  const [{ delivery = 'push' }, setFields] = useState<Fields>({});
  return (
    <FormDialog title="New campaign" verb="Start" submit={start} changed={setFields}>
      <Field
        label="Image"
        name="image"
        options={Object.fromEntries(images.map((image) => [image.id, imageName(image)]))}
      />
      <Field
        label="Devices"
        name="targets"
        placeholder="spot-*"
        required
        hint="Names or patterns, with commas"
      />
      <div class="columns">
        <Field label="Name" name="name" placeholder="The image's" />
        <Field label="Delivery" name="delivery" options={DELIVERIES} />
        <Field label="Devices at a time" name="concurrency" type="number" placeholder="10" />
        <Field
          label="Halt above % failed"
          name="maxFailurePercent"
          type="number"
          placeholder="20"
        />
      </div>
      {delivery !== 'push' && (
        <Field label="Host" name="host" hint="Optional: where devices reach this server" />
      )}
      <Field
        label="Seconds allowed with no progress"
        name="timeoutSeconds"
        type="number"
        placeholder="3600"
      />
      <Check label="Also devices that run this version already" name="force" />
      <Check label="Begin paused, to look its devices over first" name="paused" />
    </FormDialog>
  );
}
