import { timingSafeEqual } from 'node:crypto';
import { TOKEN_PREFIX } from '../../../enforcer/tokens.js';
import type { SecretBox } from '../../../support/secret-box.js';

export const PROVIDER_PATH = '/iot/provider';

/** The credentials of outside Orions, one for each tenant. They follow from the secret key. */
export class ProviderSecrets {
  readonly #box: SecretBox;
  readonly #byService = new Map<string, Buffer>();

  constructor(box: SecretBox) {
    this.#box = box;
  }

  /** It looks like an account's token, so that the log and the audit hide it as they do those. */
  of(service: string): Buffer {
    let secret = this.#byService.get(service);
    if (!secret) {
      const key = this.#box.keyFor(`iot-agent provider ${service}`);
      this.#byService.set(
        service,
        (secret = Buffer.from(TOKEN_PREFIX + key.toString('base64url'))),
      );
    }
    return secret;
  }

  /** The one of these tenants whose secret it is. */
  serviceOf(text: string, among: readonly string[]): string | undefined {
    const given = Buffer.from(text);
    return among.find((service) => {
      const secret = this.of(service);
      return secret.length === given.length && timingSafeEqual(secret, given);
    });
  }
}
