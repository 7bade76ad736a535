import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import Boom from '@hapi/boom';
import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { type Download, HTTP_PATH } from '../../fleet/firmware/downloads.js';
import type { Firmware } from '../../fleet/firmware/firmware.js';

interface Range {
  start: number;
  /** The last byte. */
  end: number;
}

/** Open, since a device has no account: the address is its credential. */
export const downloadRoute = ({ downloads, images }: Firmware): ServerRoute => ({
  method: 'GET',
  path: `${HTTP_PATH}{token}`,
  options: {
    description: "The image behind a device's Package URI; takes Range",
    validate: { params: Joi.object({ token: Joi.string() }) },
    // hapi would read the file from its start, and throw away what lies before the range.
    response: { ranges: false },
    plugins: { enforcer: 'open' },
  },
  handler({ params, raw, method, info }, h) {
    const download = downloads.find(params.token as string, ['http', 'https']);
    if (!download) throw Boom.notFound('There is no such download');
    // Compressed, it would have no length, and another ETag than its ranges.
    info.acceptEncoding = 'identity';
    const { size, sha256 } = download.image;
    const { range: asked, 'if-range': ifRange = `"${sha256}"` } = raw.req.headers;
    const range = ifRange === `"${sha256}"` ? rangeIn(asked, size) : undefined;
    const { start, end } = range ?? { start: 0, end: size - 1 };
    const chunks =
      method === 'get' ? read(images.fileOf(download.image), start, end, download) : [];
    const response = h
      .response(Readable.from(chunks, { objectMode: false }))
      .type('application/octet-stream')
      .bytes(end - start + 1)
      .etag(sha256)
      .header('Accept-Ranges', 'bytes');
    if (range) response.code(206).header('Content-Range', `bytes ${start}-${end}/${size}`);
    return response;
  },
});

/** RFC 9110 §14.2: a header that is not understood, such as one of several ranges, is ignored. */
function rangeIn(header = '', size: number): Range | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(header.trim()) ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  if (start < size) return { start, end: Math.min(first && last ? Number(last) : size, size - 1) };
  const error = Boom.rangeNotSatisfiable(`The image has ${size} bytes`);
  error.output.headers['Content-Range'] = `bytes */${size}`;
  throw error;
}

async function* read(
  file: string,
  start: number,
  end: number,
  download: Download,
): AsyncGenerator<Buffer> {
  let offset = start;
  for await (const chunk of (await open(file)).createReadStream({ start, end })) {
    download.signal.throwIfAborted();
    yield chunk as Buffer;
    download.reached((offset += (chunk as Buffer).length));
  }
}
