import { messageOf } from '../../../support/errors.js';
import type { FaceParts } from '../../common/face.js';
import { type Bus, BusError, type BusObject, type BusService } from '../bus/objects.js';
import { childrenAmong } from '../bus/paths.js';
import { ShieldClient, type ShieldClientParts } from './client.js';
import { ledMembers } from './leds.js';
import { radioMembers, RADIOS, SOCKETS } from './radios.js';
import { adcMembers, atmosphereMembers, gpsMembers } from './sensors.js';

const SHIELD = 'iot.agile.MakersShield';
const FEATURE = 'iot.agile.Feature';
const PROTOCOL = 'iot.agile.Protocol';

const FEATURES = {
  GPS: gpsMembers,
  ADC: adcMembers,
  Atmospheric_Sensor: atmosphereMembers,
  LEDs: ledMembers,
};

/** The Maker's Shield, with the client of that endpoint name in place of the board. */
export function shieldService(
  parts: FaceParts & ShieldClientParts,
  endpoint: string,
  bus: Bus,
): BusService & { stop(): void } {
  const client = new ShieldClient(parts, endpoint);
  const objects = new Map<string, BusObject>();
  const service = {
    names: [SHIELD, FEATURE, PROTOCOL],
    objectAt: (path: string) => objects.get(path),
    childrenOf: (path: string) => childrenAmong([...objects.keys()], path),
    stop: () => client.stop(),
  };

  /** An object's errors are named as its path is, less the socket. */
  function add(name: string, model: string, members: BusObject['members'], socket = ''): void {
    const path = `/${name.replaceAll('.', '/')}${socket && `/${socket}`}`;
    objects.set(path, { model, members, errorOf: (error) => new BusError(name, messageOf(error)) });
  }

  add(SHIELD, SHIELD, {
    Exit(): void {
      bus.withdraw(service);
      client.stop();
    },
  });
  for (const [name, membersOf] of Object.entries(FEATURES)) {
    const dotted = `${FEATURE}.${name}`;
    add(dotted, dotted, { Name: () => name, ...membersOf(client) });
  }
  for (const name of Object.keys(RADIOS)) {
    for (const socket of SOCKETS) {
      add(`${PROTOCOL}.${name}`, PROTOCOL, radioMembers(parts.store, name, socket), socket);
    }
  }
  return service;
}
