import type { Readable } from 'node:stream';
import Boom from '@hapi/boom';
import type { Lifecycle, Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { adminAction, LIST_ACTION } from '../../enforcer/action.js';
import type { Firmware } from '../../fleet/firmware/firmware.js';
import type { Image, NewImage } from '../../fleet/firmware/images.js';
import { isoMilliseconds } from '../../support/dates.js';
import { InputError } from '../../support/errors.js';
import { pageOf } from '../paging.js';
import { PAGING, strictQuery } from '../schemas.js';

const PATH = '/api/firmware';
const FILE_TYPE = 'application/octet-stream';

export const labelSchema = Joi.string()
  .trim()
  .max(200)
  .pattern(/^\P{Cc}*$/u)
  .messages({ 'string.pattern.base': '{{#label}} must hold no control character' });

export const BY_ID = { params: Joi.object({ id: Joi.string() }), query: strictQuery() };

const uploadQuery = strictQuery({
  name: labelSchema.required().description('What to call it, such as the name of its file'),
  version: labelSchema.description('What a device that runs it has in /3/0/3'),
  sha256: Joi.string().hex().length(64).lowercase().description('The expected checksum'),
});

export function shownImage({ id, name, version, size, sha256, createdAt }: Image): object {
  return { id, name, version, size, sha256, created: isoMilliseconds(createdAt) };
}

export function imageRoutes(firmware: Firmware, maxBytes: number): ServerRoute[] {
  const { images } = firmware;
  const listing = { enforcer: LIST_ACTION };
  const managing = { enforcer: adminAction('firmware', 'write') };
  return [
    {
      method: 'POST',
      path: PATH,
      options: {
        description: 'Stores the body as a firmware image',
        validate: { query: uploadQuery },
        payload: { output: 'stream', parse: false, override: FILE_TYPE, maxBytes },
        ext: { onPreAuth: { method: checkHeaders(maxBytes) } },
        app: { file: FILE_TYPE },
        plugins: managing,
      },
      async handler(request, h) {
        const given = request.query as unknown as NewImage;
        return h.response(shownImage(await images.add(given, bodyOf(request, maxBytes)))).code(201);
      },
    },
    {
      method: 'GET',
      path: PATH,
      options: {
        description: 'The firmware images, newest first',
        validate: { query: strictQuery(PAGING).with('page', 'limit') },
        plugins: listing,
      },
      handler: ({ query }, h) => pageOf(h, images.list(), query, shownImage),
    },
    {
      method: 'GET',
      path: `${PATH}/{id}`,
      options: { description: 'A firmware image', validate: BY_ID, plugins: listing },
      handler: ({ params }) => shownImage(images.get(params.id as string)),
    },
    {
      method: 'DELETE',
      path: `${PATH}/{id}`,
      options: {
        description: 'Removes an image that no campaign needs',
        validate: BY_ID,
        plugins: managing,
      },
      handler: async ({ params }) => shownImage(await firmware.removeImage(params.id as string)),
    },
  ];
}

const tooLarge = (maxBytes: number): Error =>
  Boom.entityTooLarge(`An image may have ${maxBytes} bytes; see SCAMPI_MAX_FIRMWARE_BYTES`);

/** hapi's own check would first invite the body with 100 Continue, and then read it to its end. */
function checkHeaders(maxBytes: number): Lifecycle.Method {
  return ({ raw }, h) => {
    const { headers } = raw.req;
    if (Number(headers['content-length']) > maxBytes) throw tooLarge(maxBytes);
    // Either would be stored with its wrapping, and so reach the devices.
    const isEncoded = (headers['content-encoding'] ?? 'identity') !== 'identity';
    if (isEncoded || /^multipart\//i.test(headers['content-type'] ?? '')) {
      throw Boom.unsupportedMediaType(
        'The body must be the image itself, with no form or Content-Encoding, as from "curl --data-binary @FILE"',
      );
    }
    return h.continue;
  };
}

async function* bodyOf({ payload }: Request, maxBytes: number): AsyncGenerator<Buffer> {
  let size = 0;
  try {
    // A destroyed request would take the answer's connection with it.
    for await (const chunk of (payload as Readable).iterator({ destroyOnReturn: false })) {
      size += (chunk as Buffer).length;
      if (size > maxBytes) break;
      yield chunk as Buffer;
    }
  } catch {
    throw new InputError('The upload broke off');
  }
  if (size > maxBytes) throw tooLarge(maxBytes);
}
