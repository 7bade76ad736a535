import type { Cluster } from '../../../db/cluster.js';
import type { CallKind, NodeLink } from '../../../workers/node-link.js';
import type { Content, Message } from '../../coap/message.js';
import { ConflictError, UnavailableError } from '../../support/errors.js';
import { BlockReader } from './block-reader.js';
import { Campaigns, type CampaignsParts } from './campaigns.js';
import { Downloads, type OwnAddress } from './downloads.js';
import { type Image, Images, type ImagesParts } from './images.js';

export interface FirmwareParts
  extends ImagesParts, Omit<CampaignsParts, 'images' | 'reader' | 'downloads'> {
  ownAddress: OwnAddress;
  link: NodeLink | undefined;
}

type BlockRequest = Pick<Message, 'block2' | 'size2'>;

/** The payload is in base64. */
const DOWNLOAD: CallKind<
  { request: BlockRequest; token: string; isSecure: boolean },
  Omit<Content, 'payload'> & { payload?: string }
> = { name: 'download' };

/** Firmware updates: images, the campaigns that bring them to devices, and the addresses for a pull. All of it is the leader's. */
export class Firmware {
  readonly images: Images;
  readonly downloads: Downloads;
  readonly campaigns: Campaigns;
  readonly #own: OwnAddress;
  readonly #cluster: Cluster | undefined;
  readonly #link: NodeLink | undefined;
  #isRestored = false;
  #isStarted = false;

  constructor(parts: FirmwareParts) {
    this.#own = parts.ownAddress;
    this.#cluster = parts.store.cluster;
    this.#link = parts.link;
    const images = (this.images = new Images(parts));
    const reader = new BlockReader(images);
    const downloads = (this.downloads = new Downloads(reader, parts.ownAddress));
    this.campaigns = new Campaigns({ ...parts, images, reader, downloads });
  }

  /** Once this node leads. At a start that is before devices are answered, so a download just goes on. */
  async restore(): Promise<void> {
    await this.images.restore();
    await this.campaigns.restore();
    for (const { hasOpenDevices, record } of this.campaigns.list()) {
      if (hasOpenDevices && record.mode !== 'CANCELLED') await this.images.fetch(record.image);
    }
    this.#link?.answer(DOWNLOAD, async ({ request, token, isSecure }) => {
      const { payload, ...content } = await this.downloads.answer(request, token, isSecure);
      return { ...content, payload: payload?.toString('base64') };
    });
    this.#isRestored = true;
    this.#rollOutIfReady();
  }

  /** Answers a device's GET of its Package URI, at whichever node. */
  async download(
    { block2, size2 }: BlockRequest,
    token: string,
    isSecure: boolean,
  ): Promise<Content> {
    const request = { block2, size2 };
    if (this.#isRestored) return this.downloads.answer(request, token, isSecure);
    const leaderId = this.#cluster?.leaderId;
    if (!this.#link || leaderId === undefined) throw new UnavailableError('No node leads');
    const { payload, ...content } = await this.#link.call(leaderId, DOWNLOAD, {
      request,
      token,
      isSecure,
    });
    return {
      ...content,
      payload: payload === undefined ? undefined : Buffer.from(payload, 'base64'),
    };
  }

  /** Once every port is open, since a Package URI names one. */
  start(httpUrl: string): void {
    const { protocol, port } = new URL(httpUrl);
    if (protocol === 'https:') this.#own.ports.https = Number(port || 443);
    else this.#own.ports.http = Number(port || 80);
    this.#isStarted = true;
    this.#rollOutIfReady();
  }

  async removeImage(id: string): Promise<Image> {
    const image = this.images.get(id);
    const user = this.campaigns.using(image)?.record.id;
    if (user) throw new ConflictError(`Campaign ${user} needs this image: cancel it first`);
    await this.images.remove(image);
    return image;
  }

  #rollOutIfReady(): void {
    if (this.#isRestored && this.#isStarted) this.campaigns.rollout.start(this.campaigns.list());
  }
}
