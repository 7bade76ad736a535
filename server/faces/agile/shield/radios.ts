import type { Store } from '../../../../db/store.js';
import { withFreshState } from '../../../support/errors.js';
import type { BusObject } from '../bus/objects.js';
import { type Dictionary, dictionaryOf } from './options.js';
import { loraSettings, type RadioSettings, xbeeSettings } from './radio-settings.js';

const COLLECTION = 'agile-radios';

export const SOCKETS = ['socket0', 'socket1'];

export const RADIOS: Readonly<Record<string, (given: Dictionary) => RadioSettings>> = {
  XBee_802_15_4: xbeeSettings,
  XBee_ZigBee: xbeeSettings,
  LoRaWAN: loraSettings,
};

function noRadio(): never {
  throw new Error('No radio is attached.');
}

function notSupported(): never {
  throw new Error('Function not supported.');
}

/** A socket with no module in it. Only its settings are real. */
export function radioMembers(store: Store, name: string, socket: string): BusObject['members'] {
  const settingsOf = RADIOS[name]!;
  const key = `${name}/${socket}`;
  return {
    Name: () => name,
    Driver: () => 'No driver.',
    Connected: () => false,
    Setup: (given: Dictionary) =>
      withFreshState(() =>
        store.commit([
          { kind: 'document-saved', collection: COLLECTION, key, record: settingsOf(given) },
        ]),
      ),
    GetConfiguration: async () =>
      dictionaryOf((await store.documents.find<RadioSettings>(COLLECTION, key)) ?? settingsOf({})),
    Connect: noRadio,
    Disconnect: noRadio,
    Send: noRadio,
    Receive: noRadio,
    SetConfiguration: noRadio,
    Discover: notSupported,
    Exec: notSupported,
    Subscribe: notSupported,
  };
}
