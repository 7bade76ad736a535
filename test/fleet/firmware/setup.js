import { randomBytes } from 'node:crypto';
import { eventually } from '../../helpers/basics.js';
import { startScampi } from '../../helpers/scampi.js';

export const LINKS = '</1/0>,</3/0>,</5/0>';
export const CHANGED = { code: '2.04' };

export const imageOf = (size) =>
  Buffer.concat([Buffer.from('version=2.0.0\n'), randomBytes(size)], size);

/** Uploads an image, and gives the calls on a campaign with it. */
export async function startCampaign({ api }, image, body) {
  const uploaded = await api.post('/api/firmware?name=spot.bin&version=2.0.0', image);
  const made = await api.post('/api/campaigns', { image: uploaded.body.id, ...body });
  if (made.status !== 201) throw new Error(made.body.message);
  return { imageId: uploaded.body.id, ...campaignAt(api, `/api/campaigns/${made.body.id}`) };
}

export const campaignAt = (api, url) => ({
  url,
  show: async () => (await api.get(url)).body,
  rows: async (query = '') => (await api.get(`${url}/devices${query}`)).body,
  tell: (verb) => api.post(`${url}/${verb}`),
});

/** Answers the three reads of a look. */
export async function answerLook(device, state, result, version = '1.0.0') {
  for (const [path, value] of Object.entries({
    '/5/0/3': state,
    '/5/0/5': result,
    '/3/0/3': version,
  })) {
    const request = await device.serve({ contentFormat: 0, payload: String(value) });
    if (request.path !== path || request.code !== '0.01')
      throw new Error(`Expected a read of ${path}, and not ${request.code} ${request.path}`);
  }
}

/** A raw device in a campaign, with its first look still to be answered. */
export async function startOne(t, body, { image = imageOf(100), env, register } = {}) {
  const scampi = await startScampi(t, env);
  const device = await scampi.registered('spot-1', { links: LINKS, lt: 1_000_000, ...register });
  const campaign = await startCampaign(scampi, image, { targets: ['spot-1'], ...body });
  const row = (status) =>
    eventually(async () => (await campaign.rows(`?status=${status}`))[0], `a ${status} device`);
  /** Moves the clock until the server asks something. */
  const nextLook = () =>
    eventually(async () => {
      await device.sync();
      if (device.untaken.some(({ type }) => type === 'CON')) return true;
      await scampi.clock.advance({ seconds: 1 });
    }, 'a look');
  return { scampi, device, campaign, row, nextLook };
}

/** Accepts the write of a Package URI, and gives that. */
export async function takeUri(device) {
  const { payload } = await device.serve(CHANGED);
  return new URL(/(coap|http)s?:\/\/.*/.exec(payload.toString('latin1'))[0]);
}

/** A device whose Package URI is written, and which is downloading. */
export async function startPull(t, body, options) {
  const run = await startOne(t, body, options);
  await answerLook(run.device, 0, 0);
  const uri = await takeUri(run.device);
  await answerLook(run.device, 1, 0);
  return { ...run, uri };
}
