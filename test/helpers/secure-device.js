import { TestDevice } from './device.js';
import { dtlsTunnel } from './dtls.js';

export const pskOf = (name) => ({
  identity: name,
  key: Buffer.from(`key of ${name}`).toString('hex'),
});

/** A test device behind its `tunnel`. The options are those of `dtlsTunnel`. */
export async function secureDevice(t, scampi, options) {
  const serverPort = Number(new URL(scampi.server.coapsUrl).port);
  const tunnel = await dtlsTunnel(t, { serverPort, ...options });
  const device = await TestDevice.open(t, { coapUrl: `coap://127.0.0.1:${tunnel.port}` });
  return Object.assign(device, { tunnel });
}

/** Stores a key for a name, and gives a device that has shaken hands with it. */
export async function keyedDevice(t, scampi, name, slot = name) {
  await scampi.api.put(`/api/security/${slot}`, pskOf(name));
  return secureDevice(t, scampi, { psk: pskOf(name) });
}
