import { ContentFormat } from '../lwm2m/codecs/codec.js';
import type { ServerAccount } from './accounts.js';
import { expectSuccess, type Outgoing, type Peer, type Reply } from './messages.js';
import type { ServerAddress, Version } from './options.js';

export type Requester = (to: Peer, outgoing: Outgoing) => Promise<Reply>;

/** What a Register says, and an Update repeats where it has changed. */
export interface Announcement extends Pick<ServerAccount, 'lifetimeSeconds' | 'binding'> {
  links: string;
}

export interface Identity {
  endpoint: string;
  version: Version;
  queueMode: boolean;
}

/** One registration with a server. A request that fails rejects. */
export class Registration {
  readonly #request: Requester;
  readonly #server: ServerAddress;
  readonly #location: string[];
  #announced: Announcement;

  static async register(
    request: Requester,
    server: ServerAddress,
    { endpoint, version, queueMode }: Identity,
    announcement: Announcement,
  ): Promise<Registration> {
    const { query, ...links } = changes(undefined, announcement);
    const reply = await request(server, {
      method: 'POST',
      segments: [...server.prefix, 'rd'],
      query: [
        `ep=${endpoint}`,
        `lwm2m=${version}`,
        ...query,
        ...(queueMode && version !== '1.0' ? ['Q'] : []),
      ],
      ...links,
    });
    const { location } = expectSuccess('Register', reply);
    if (!location?.length) throw new Error('The server answered Register with no location');
    return new Registration(request, server, location, announcement);
  }

  private constructor(
    request: Requester,
    server: ServerAddress,
    location: string[],
    announced: Announcement,
  ) {
    this.#request = request;
    this.#server = server;
    this.#location = location;
    this.#announced = announced;
  }

  isBehind(announcement: Announcement): boolean {
    const { query, payload } = changes(this.#announced, announcement);
    return query.length > 0 || payload !== undefined;
  }

  /** Gives `false` where the server no longer accepts this registration. */
  async update(announcement: Announcement): Promise<boolean> {
    const news = changes(this.#announced, announcement);
    const reply = await this.#request(this.#server, {
      method: 'POST',
      segments: this.#location,
      ...news,
    });
    if (reply.code.startsWith('4.')) return false;
    expectSuccess('Update', reply);
    this.#announced = announcement;
    return true;
  }

  async send({ format, payload }: Reply): Promise<void> {
    const segments = [...this.#server.prefix, 'dp'];
    expectSuccess(
      'Send',
      await this.#request(this.#server, { method: 'POST', segments, format, payload }),
    );
  }

  async deregister(): Promise<void> {
    expectSuccess(
      'Deregister',
      await this.#request(this.#server, { method: 'DELETE', segments: this.#location }),
    );
  }
}

function changes(
  before: Announcement | undefined,
  { lifetimeSeconds, binding, links }: Announcement,
): { query: string[]; format?: number; payload?: Buffer } {
  const query = [];
  if (lifetimeSeconds !== before?.lifetimeSeconds) query.push(`lt=${lifetimeSeconds}`);
  if (binding !== before?.binding) query.push(`b=${binding}`);
  if (links === before?.links) return { query };
  return { query, format: ContentFormat.link, payload: Buffer.from(links) };
}
