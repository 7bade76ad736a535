import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { authorize, readable } from '../../enforcer/access.js';
import { LIST_ACTION, type Method, onDevice } from '../../enforcer/action.js';
import { visitOf } from '../../enforcer/visit.js';
import type { Campaign } from '../../fleet/firmware/campaign.js';
import type { Campaigns } from '../../fleet/firmware/campaigns.js';
import type { Firmware } from '../../fleet/firmware/firmware.js';
import { COUNTED_AS } from '../../fleet/firmware/records.js';
import { InputError, NotFoundError } from '../../support/errors.js';
import { isGlob } from '../../support/glob.js';
import { jsonBody } from '../json-body.js';
import { pageOf } from '../paging.js';
import { oneOf, PAGING, strictQuery } from '../schemas.js';
import { type CampaignBody, campaignBody } from './campaign-body.js';
import { BY_ID } from './images.js';
import { shownCampaign, shownDevice } from './views.js';

const PATH = '/api/campaigns';
const DEFERRED = { enforcer: 'deferred' } as const;

const CHANGES = [
  ['POST', '/pause', 'pause', 'Holds back further devices, and every Execute'],
  ['POST', '/resume', 'resume', 'Goes on with a paused or halted campaign'],
  ['POST', '/cancel', 'cancel', 'Ends a campaign, and breaks off its downloads'],
  ['DELETE', '', 'remove', 'Forgets a campaign that has ended'],
] as const;

const devicesQuery = strictQuery({
  ...PAGING,
  status: oneOf(...Object.keys(COUNTED_AS)),
  q: Joi.string().allow('').description('Part of a name, in any letter case'),
}).with('page', 'limit');

export function campaignRoutes({ campaigns, images }: Firmware): ServerRoute[] {
  return [
    {
      method: 'POST',
      path: PATH,
      options: {
        description: 'Starts a firmware campaign; needs write on each of its devices',
        validate: { query: strictQuery() },
        ...jsonBody(campaignBody),
        plugins: DEFERRED,
      },
      async handler(request, h) {
        const body = request.payload as CampaignBody;
        const devices = await targetedDevices(campaigns, request, body.targets);
        const image = images.list().find(({ id }) => id === body.image);
        if (!image) throw new InputError('"image" is the id of no image');
        const plan = { ...body, image, name: body.name ?? image.name };
        const campaign = await campaigns.create(plan, devices);
        return h.response(shownCampaign(campaign, campaign.endpoints)).code(201);
      },
    },
    {
      method: 'GET',
      path: PATH,
      options: {
        description: 'The firmware campaigns, newest first',
        validate: { query: strictQuery(PAGING).with('page', 'limit') },
        plugins: { enforcer: LIST_ACTION },
      },
      async handler(request, h) {
        const rows: [Campaign, readonly string[]][] = [];
        for (const campaign of campaigns.list()) {
          const visible = await visibleOf(request, campaign.endpoints);
          if (visible.length > 0) rows.push([campaign, visible]);
        }
        return pageOf(h, rows, request.query, (row) => shownCampaign(...row));
      },
    },
    {
      method: 'GET',
      path: `${PATH}/{id}`,
      options: { description: 'A campaign with its counts', validate: BY_ID, plugins: DEFERRED },
      handler: async (request) => shownCampaign(...(await authorized(campaigns, request, 'read'))),
    },
    {
      method: 'GET',
      path: `${PATH}/{id}/devices`,
      options: {
        description: "The progress of a campaign's devices, by name",
        validate: { ...BY_ID, query: devicesQuery },
        plugins: DEFERRED,
      },
      async handler(request, h) {
        const [campaign, visible] = await authorized(campaigns, request, 'read');
        const { status, q = '' } = request.query as { status?: string; q?: string };
        const part = q.toLowerCase();
        const found = visible.filter(
          (name) =>
            (!status || campaign.progressOf(name).status === status) &&
            (!part || name.toLowerCase().includes(part)),
        );
        return pageOf(h, found, request.query, (name) => shownDevice(campaigns, campaign, name));
      },
    },
    ...CHANGES.map(([method, suffix, change, description]): ServerRoute => ({
      method,
      path: `${PATH}/{id}${suffix}`,
      options: { description, validate: BY_ID, plugins: DEFERRED },
      async handler(request) {
        const [campaign, visible] = await authorized(campaigns, request, 'write');
        await campaigns[change](campaign);
        return shownCampaign(campaign, visible);
      },
    })),
  ];
}

const visibleOf = (request: Request, names: readonly string[]): Promise<string[]> =>
  readable(request, names, (name) => name);

/** Not through `authorize`, since a fleet's names are too many for arguments. */
const authorizeEach = (request: Request, names: Iterable<string>, method: Method): Promise<void> =>
  visitOf(request).authorize([...names].map((name) => onDevice(name, method)));

/** A pattern sees only what the caller may read, so no answer gives another device away. */
async function targetedDevices(
  campaigns: Campaigns,
  request: Request,
  targets: readonly string[],
): Promise<Set<string>> {
  const devices = new Set<string>();
  for (const target of targets) {
    const named = campaigns.devicesOf(target);
    const taken = isGlob(target) ? await visibleOf(request, named) : named;
    if (taken.length === 0) {
      throw new InputError(
        `"targets" has ${JSON.stringify(target)}, which matches no registered client with object 5`,
      );
    }
    for (const name of taken) devices.add(name);
  }
  await authorizeEach(request, devices, 'write');
  return devices;
}

/** Gives the campaign with the devices that the caller may read. Only who reaches all learns that there is none. */
async function authorized(
  campaigns: Campaigns,
  request: Request,
  method: Method,
): Promise<[Campaign, readonly string[]]> {
  const id = request.params.id as string;
  const campaign = campaigns.find(id);
  if (!campaign) {
    await authorize(request, onDevice('*', method));
    throw new NotFoundError(`There is no campaign ${id}`);
  }
  const { endpoints } = campaign;
  const visible = await visibleOf(request, endpoints);
  await authorizeEach(
    request,
    method === 'write' ? endpoints : [visible[0] ?? endpoints[0]!],
    method,
  );
  return [campaign, visible];
}
