import type { ServerRoute } from '@hapi/hapi';
import type { Firmware } from '../../fleet/firmware/firmware.js';
import { campaignRoutes } from './campaigns.js';
import { downloadRoute } from './download.js';
import { imageRoutes } from './images.js';

export const firmwareRoutes = (firmware: Firmware, maxImageBytes: number): ServerRoute[] => [
  ...imageRoutes(firmware, maxImageBytes),
  ...campaignRoutes(firmware),
  downloadRoute(firmware),
];
