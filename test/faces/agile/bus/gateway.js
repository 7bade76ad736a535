import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { startDbus } from '../../../helpers/dbus.js';
import { startScampi } from '../../../helpers/scampi.js';

const targetOf = (name, below = '') => ({
  destination: `org.eclipse.agail.${name}`,
  interface: `org.eclipse.agail.${name}`,
  path: `/org/eclipse/agail/${name}${below}`,
});

export const MANAGER = targetOf('DeviceManager');
export const PROTOCOLS = targetOf('ProtocolManager');
export const deviceAt = (id) => targetOf('Device', `/${id}`);
export const propertiesOf = (target) => ({
  ...target,
  interface: 'org.freedesktop.DBus.Properties',
});

export const ID = 'lwm2mspot_2d1';
export const SPOT = deviceAt(ID);
export const PROTOCOL = 'org.eclipse.agail.protocol.LwM2M';
export const NOT_FOUND = { type: 'org.eclipse.agail.exception.AgileDeviceNotFoundException' };
export const NO_RESULT = { type: 'org.eclipse.agail.exception.AgileNoResultException' };

export async function startGateway(t) {
  const dbus = await startDbus(t);
  const scampi = await startScampi(t, {
    SCAMPI_FACES: 'agile',
    SCAMPI_DBUS_ADDRESS: dbus.address,
    SCAMPI_AUTO_OBSERVE: 'none',
  });
  async function connect() {
    const client = await dbus.client();
    for (const { destination } of [MANAGER, SPOT, PROTOCOLS]) await client.untilOwned(destination);
    return client;
  }
  /** Runs `work` while `spot-1` is registered. */
  async function withSpot(work) {
    const { coapUrl: serverUrl, clock } = scampi;
    const spot = new SimulatedDevice({ endpoint: 'spot-1', serverUrl, clock, intervalSeconds: 0 });
    await spot.start();
    try {
      await work(spot);
    } finally {
      await spot.stop();
    }
  }
  return { dbus, scampi, connect, withSpot, client: await connect() };
}
