import { Code, type Content, type Message, RefusalError } from '../../coap/message.js';
import { type CodecContext, CodecError, ContentFormat } from '../codecs/codec.js';
import { encodePayload } from '../codecs/index.js';
import { COMPOSITE_READS } from '../format-choice.js';
import { parseLinks } from '../link-format.js';
import { type BootstrapPlan, instanceWrites, PlanError } from './plan.js';
import { reservedInstances } from './sequence.js';

/**
 * The answer to a Bootstrap-Pack-Request of LwM2M 1.2. Throws a `RefusalError`, upon which a client
 * asks for an ordinary bootstrap.
 * @param accountLinks the parameter `acc`, which lists the device's bootstrap account
 */
export function packOf(
  plan: BootstrapPlan,
  { accept }: Message,
  accountLinks: string | undefined,
  context: CodecContext,
): Content & { payload: Buffer } {
  const contentFormat = accept ?? plan.format ?? ContentFormat.senmlCbor;
  if (!COMPOSITE_READS.includes(contentFormat)) {
    throw new RefusalError(Code.notAcceptable, 'A pack is SenML or LwM2M CBOR');
  }
  // A pack replaces whole objects, can neither read nor delete, and is never confirmed.
  const needsSteps =
    plan.beforeFinish ||
    plan.reads.length > 0 ||
    plan.deletes ||
    plan.values.some(({ path }) => path[0]! > 1);
  if (needsSteps || (plan.format ?? contentFormat) !== contentFormat) {
    throw new RefusalError(Code.methodNotAllowed, 'This configuration needs a Bootstrap-Request');
  }
  try {
    const links = parseLinks(accountLinks ?? '');
    // A guess could overwrite the bootstrap account: Anjay sends no `acc`, and has it at /0/1.
    const needsInstance = plan.accounts.some((one) => one.securityInstance === undefined);
    if (links.length === 0 && plan.discovers && needsInstance) {
      throw new RefusalError(Code.methodNotAllowed, 'Without "acc", send a Bootstrap-Request');
    }
    const reserved = reservedInstances(plan, links);
    const readings = instanceWrites(plan, reserved).flatMap((write) => write.readings);
    return {
      code: Code.content,
      contentFormat,
      payload: encodePayload(contentFormat, readings, context),
    };
  } catch (error) {
    if (!(error instanceof CodecError || error instanceof PlanError)) throw error;
    throw new RefusalError(Code.badRequest, error.message);
  }
}
