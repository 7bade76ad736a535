import { ConflictError } from '../../support/errors.js';
import { BlockReader } from './block-reader.js';
import { Campaigns, type CampaignsParts } from './campaigns.js';
import { Downloads, type OwnAddress } from './downloads.js';
import { type Image, Images, type ImagesParts } from './images.js';

export interface FirmwareParts
  extends ImagesParts, Omit<CampaignsParts, 'images' | 'reader' | 'downloads'> {
  ownAddress: OwnAddress;
}

/** Firmware updates: images, the campaigns that bring them to devices, and the addresses for a pull. */
export class Firmware {
  readonly images: Images;
  readonly downloads: Downloads;
  readonly campaigns: Campaigns;
  readonly #own: OwnAddress;

  constructor(parts: FirmwareParts) {
    this.#own = parts.ownAddress;
    const images = (this.images = new Images(parts));
    const reader = new BlockReader(images);
    const downloads = (this.downloads = new Downloads(reader, parts.ownAddress));
    this.campaigns = new Campaigns({ ...parts, images, reader, downloads });
  }

  /** Before devices are answered, so that a download goes on with its next block. */
  async restore(): Promise<void> {
    await this.images.restore();
    await this.campaigns.restore();
  }

  /** Once every port is open, since a Package URI names one. */
  start(httpUrl: string): void {
    const { protocol, port } = new URL(httpUrl);
    if (protocol === 'https:') this.#own.ports.https = Number(port || 443);
    else this.#own.ports.http = Number(port || 80);
    this.campaigns.rollout.start(this.campaigns.list());
  }

  async removeImage(id: string): Promise<Image> {
    const image = this.images.get(id);
    const user = this.campaigns.using(image)?.record.id;
    if (user) throw new ConflictError(`Campaign ${user} needs this image: cancel it first`);
    await this.images.remove(image);
    return image;
  }
}
