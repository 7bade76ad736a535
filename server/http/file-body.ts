import type { Request, RouteOptions } from '@hapi/hapi';
import { InputError } from '../support/errors.js';

declare module '@hapi/hapi' {
  interface RouteOptionsApp {
    /** The media type of the file that the route takes as its body. */
    file?: string;
  }
}

/** Room for the boundaries and the headers of a form. */
const FORM_BYTES = 4096;

/** Route options for a body that is one file, whatever its Content-Type says. */
export function fileBody(
  mediaType: string,
  maxBytes: number,
): Pick<RouteOptions, 'payload' | 'app'> {
  return {
    payload: { parse: 'gunzip', override: mediaType, maxBytes: maxBytes + FORM_BYTES },
    app: { file: mediaType },
  };
}

/** The bytes of the file, also where a form wraps it, as `curl -F` and browsers do. */
export async function fileIn({ payload, raw }: Request): Promise<Buffer> {
  const bytes = (payload as Buffer | null) ?? Buffer.alloc(0);
  const type = raw.req.headers['content-type'] ?? '';
  if (!/^multipart\/form-data/i.test(type)) return bytes;
  const form = await new Response(bytes, { headers: { 'content-type': type } })
    .formData()
    .catch(() => {
      throw new InputError('The body is no valid multipart form');
    });
  const [part, ...others] = form.values();
  if (part === undefined || others.length > 0) throw new InputError('The form must hold one file');
  return Buffer.from(await new Blob([part]).arrayBuffer());
}
