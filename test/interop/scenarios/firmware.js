import { randomBytes } from 'node:crypto';
import { eventually } from '../../helpers/basics.js';
import { startCampaign } from '../../fleet/firmware/setup.js';
import { ENDPOINT } from '../session.js';

const BODY_BYTES = 1_200_000;
const DEADLINE_MS = 120_000;
const psk = { identity: 'peer-id', key: '0f0e0d0c0b0a09080706050403020100' };

/** Gives the device's row once the campaign is over. */
async function outcomeOf(session, image, delivery) {
  const isSecure = delivery === 'coaps';
  if (isSecure) await session.api.put(`/api/security/${ENDPOINT}`, psk);
  await session.start(
    isSecure ? { url: session.scampi.server.coapsUrl, psk, downloadPsk: psk } : {},
  );
  const campaign = await startCampaign(session, image, { targets: [ENDPOINT], delivery });
  const isOver = async () => (await campaign.show()).status === 'COMPLETED';
  await eventually(isOver, 'the end of the campaign', DEADLINE_MS);
  return (await campaign.rows())[0];
}

export const firmwareScenarios = [
  ...['push', 'coap', 'coaps', 'http'].map((delivery) => ({
    title: `takes an image through a campaign, by ${delivery}`,
    async run(t, session) {
      const image = session.client.packageOf(randomBytes(BODY_BYTES));
      const row = await outcomeOf(session, image, delivery);
      t.has(row, { status: 'SUCCEEDED', result: 1, bytes: image.length, attempts: 1 });
    },
  })),
  {
    title: 'fails a damaged image by its integrity check (int-776)',
    async run(t, session) {
      const image = session.client.packageOf(randomBytes(5000));
      image[image.length - 1] ^= 1;
      t.has(await outcomeOf(session, image, 'push'), { status: 'FAILED', result: 5 });
    },
  },
].map((scenario) => ({ ...scenario, needs: ['firmware'], alone: true }));
