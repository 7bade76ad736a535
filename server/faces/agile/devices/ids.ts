const PREFIX = 'lwm2m';
const ESCAPED = /^lwm2m([A-Za-z0-9_]+)$/;

/** The node under which the devices lie on the bus. */
export const DEVICES_PATH = '/org/eclipse/agail/Device';

/** It fits in a D-Bus object path. */
export function deviceIdOf(endpoint: string): string {
  const escape = (text: string): string => Buffer.from(text).toString('hex').replace(/../g, '_$&');
  return PREFIX + endpoint.replace(/[^A-Za-z0-9]+/g, escape);
}

/** `undefined` for a text that `deviceIdOf` never gives, so a device has one id only. */
export function endpointOf(deviceId: string): string | undefined {
  const escaped = ESCAPED.exec(deviceId)?.[1];
  const endpoint = escaped?.replace(/(?:_[0-9a-f]{2})+/g, (bytes) =>
    Buffer.from(bytes.replaceAll('_', ''), 'hex').toString(),
  );
  return endpoint && deviceIdOf(endpoint) === deviceId ? endpoint : undefined;
}

export const devicePathOf = (deviceId: string): string => `${DEVICES_PATH}/${deviceId}`;
