import type { FaceParts } from '../../common/face.js';
import type { Gateway } from '../devices/gateway.js';
import { shieldService } from '../shield/index.js';
import { BusConnection } from './connection.js';
import { gatewayService } from './gateway-service.js';
import { GatewaySignals } from './gateway-signals.js';

export interface BusSide {
  start(): void;
  stop(): Promise<void>;
}

/** The gateway on a bus, and the shield where a client stands in for it. */
export function busSide(
  parts: FaceParts,
  gateway: Gateway,
  addresses: readonly string[],
  shieldEndpoint?: string,
): BusSide {
  const bus: BusConnection = new BusConnection({
    addresses,
    clock: parts.clock,
    logger: parts.logger,
    whileOpen: () => signals.open(),
  });
  const signals = new GatewaySignals(gateway, bus);
  const subscriptions = gateway.shieldSubscriptions;
  const shield = shieldEndpoint
    ? shieldService({ ...parts, subscriptions }, shieldEndpoint, bus)
    : undefined;
  bus.serve(gatewayService(gateway, () => signals.wantList()));
  if (shield) bus.serve(shield);
  return {
    start: () => bus.start(),
    async stop() {
      await bus.stop();
      shield?.stop();
    },
  };
}
