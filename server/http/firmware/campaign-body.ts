import { isIPv6 } from 'node:net';
import Joi from 'joi';
import { type CampaignPlan, DELIVERIES } from '../../fleet/firmware/records.js';
import { isGlob } from '../../support/glob.js';
import { parseUrl } from '../../support/url.js';
import { oneOf } from '../schemas.js';
import { labelSchema } from './images.js';

/** Each is matched against the whole fleet. */
const MAX_PATTERNS = 20;
/** So that a Package URI stays within the 255 bytes that LwM2M allows. */
const MAX_HOST_LENGTH = 180;
const HOST_AND_PORT = /^(?:[a-z\d](?:[\w.-]*[a-z\d])?|\[[\da-f:.]+\])(?::[1-9]\d{0,4})?$/i;

export interface CampaignBody extends Omit<CampaignPlan, 'name'> {
  image: string;
  name?: string;
  paused: boolean;
}

const whole = (min: number, max: number): Joi.NumberSchema =>
  Joi.number().integer().min(min).max(max);

const host = Joi.string()
  .trim()
  .max(MAX_HOST_LENGTH)
  .custom((text: string, helpers) => {
    const bracketed = isIPv6(text) ? `[${text}]` : text;
    if (HOST_AND_PORT.test(bracketed) && parseUrl(`http://${bracketed}`)) return bracketed;
    return helpers.message({
      custom: '{{#label}} must be a name or an address, with an optional port: fw.example:5683',
    });
  });

const targets = Joi.array()
  .items(Joi.string().max(255))
  .single()
  .min(1)
  .custom((all: string[], helpers) =>
    all.filter(isGlob).length <= MAX_PATTERNS
      ? all
      : helpers.message({ custom: `{{#label}} may hold ${MAX_PATTERNS} patterns` }),
  );

export const campaignBody = Joi.object({
  image: Joi.string().max(100).required().description("An image's id"),
  targets: targets.required().description('Endpoint names, and patterns with * and ?'),
  name: labelSchema,
  delivery: oneOf(...DELIVERIES).default('push'),
  host: host.description('For a pull: where devices reach this server'),
  concurrency: whole(1, 1000).default(10),
  maxFailurePercent: Joi.number().min(0).max(100).default(20),
  minSample: whole(1, 1_000_000).default(10),
  timeoutSeconds: whole(10, 30 * 86_400).default(3600),
  force: Joi.boolean().default(false),
  paused: Joi.boolean().default(false),
}).required();
