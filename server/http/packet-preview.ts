import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { authorize } from '../enforcer/access.js';
import { onDevice } from '../enforcer/action.js';
import type { Clients } from '../fleet/clients.js';
import type { ShownValue } from '../fleet/messages.js';
import { packetsFor } from '../fleet/observers/packets.js';
import { resourceValues } from '../fleet/resource-values.js';
import type { ClientModel } from '../lwm2m/objects/definition.js';
import { formatPath, isWithin, parsePath, type Path } from '../lwm2m/path.js';
import { pathTarget } from '../lwm2m/target.js';
import { InputError } from '../support/errors.js';
import { jsonBody } from './json-body.js';
import { type ObserverBody, observerSchema, packetRuleOf } from './rest/observer-body.js';
import { type GivenValue, readingsOf, VALUE_FIELDS } from './rest/written-values.js';
import { endpointParam, parsedBy, strictQuery } from './schemas.js';

/** Each packet can hold a value a hundred times. */
const MAX_VALUES = 100;
const MAX_ANSWER_CHARACTERS = 4 * 1024 * 1024;

interface Sample extends GivenValue {
  path?: Path;
}

interface PreviewBody {
  endpoint: string;
  path: Path;
  observer?: ObserverBody;
  samples?: Sample[];
}

const pathSchema = parsedBy((text) => {
  const path = parsePath(text);
  if (!path?.length) throw new InputError('must be one to four ids, such as /3303/0/5700');
  return path;
});

const bodySchema = Joi.object({
  endpoint: endpointParam,
  path: pathSchema.required().description('What the observer would observe'),
  observer: observerSchema.description('The body of a composite observer; it needs no "durl"'),
  samples: Joi.array()
    .max(MAX_VALUES)
    .items(Joi.object({ path: pathSchema, ...VALUE_FIELDS }))
    .description('Values to use in place of the cached ones'),
}).required();

export const packetPreviewRoute = (clients: Clients): ServerRoute => ({
  method: 'POST',
  path: '/api/packet-preview',
  options: {
    description: 'What a composite observer would post; nothing is stored or sent',
    ...jsonBody(bodySchema),
    validate: { query: strictQuery() },
    plugins: { enforcer: 'deferred' },
  },
  async handler(request) {
    const { endpoint, path, observer = {}, samples } = request.payload as PreviewBody;
    await authorize(request, onDevice(endpoint, 'read'));
    const rule = packetRuleOf(observer);
    const model = clients.modelOf(endpoint);
    const values = samples
      ? samples.flatMap((sample) => valuesOf(sample, path, model))
      : (await clients.latest(endpoint, path)).slice(0, MAX_VALUES);
    if (JSON.stringify(values).length * (rule.outputPacket?.length ?? 1) > MAX_ANSWER_CHARACTERS) {
      throw new InputError('The values are too large for a preview; give smaller "samples"');
    }
    const packets = packetsFor({ endpoint, target: pathTarget(path) }, rule, values, model);
    return {
      source: samples ? 'samples' : 'cache',
      values: values.length,
      packets: rule.oneShot ? packets.slice(0, 1) : packets,
    };
  },
});

function valuesOf(sample: Sample, observed: Path, model: ClientModel): ShownValue[] {
  const { path = observed } = sample;
  if (path.length < 3 || !isWithin(path, observed.slice(0, 3))) {
    throw new InputError(`A sample needs the "path" of a resource within ${formatPath(observed)}`);
  }
  return resourceValues(readingsOf(model, [{ ...sample, path }]), { model, time: 0, wholes: [] });
}
