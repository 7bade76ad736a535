import t from 'tap';
import {
  introspectionXml,
  withPropertyMethods,
} from '#dist/server/faces/agile/model/introspection.js';
import { shippedInterface } from '#dist/server/faces/agile/model/shipped.js';
import { outline } from './reading.js';

const [R, D, O, MAP] = ['(sssssx)', '(ssssssa(ss))', '(ssss)', 'a{sv}'];

const INTERFACES = {
  'org.eclipse.agail.DeviceManager': `Devices:a${D} Read(s)${D} Update(s${D}) Delete(s)
    MatchingDeviceTypes(${O})as Register(${O}s)${D} Find()s Batch(ss) !DevicesChanged(a${D})`,
  'org.eclipse.agail.Device': `Id:s Name:s Protocol:s Configuration:s Definition:${D} Profile:a(ss)
    Status:(s) LastSeen:x Data:${R} Read(s)${R} ReadAll()a${R} LastUpdate(s)${R}
    LastUpdateAll()a${R} Write(ss) Commands()as Execute(s) Subscribe(s) Unsubscribe(s) Connect()
    Disconnect() Stop() !NewSubscribeValueSignal(${R}) !DataChanged(${R})`,
  'org.eclipse.agail.ProtocolManager': `Protocols:a(ssss) Devices:a${O} DiscoveryStatus:a(ss)
    StartDiscovery() StopDiscovery() Add(s) Remove(s) !FoundNewDeviceSignal(${O})`,
  'iot.agile.MakersShield': 'Exit()',
  'iot.agile.Feature.GPS': `Name:s updateGPS() getLastGGA()${MAP} getLastRMC()${MAP}`,
  'iot.agile.Feature.ADC': `Name:s readADC(${MAP})${MAP}`,
  'iot.agile.Feature.Atmospheric_Sensor': `Name:s readAtmosphericSensor()${MAP}`,
  'iot.agile.Feature.LEDs': `Name:s getLedStatus(${MAP})${MAP} setLedStatus(${MAP})`,
  'iot.agile.Protocol': `Name:s Driver:s Connected:b Setup(${MAP}) GetConfiguration()${MAP}
    SetConfiguration(${MAP}) Connect() Disconnect() Send(${MAP}) Receive()${MAP} Discover(${MAP})
    Exec(s${MAP}) Subscribe(${MAP}) !SignalSend(iiii)`,
};

t.test("has the names and signatures of AGILE's interfaces", async (t) => {
  for (const [name, members] of Object.entries(INTERFACES)) {
    t.equal(shippedInterface(name).name, name.replace(/(?<=Feature)\..*/, ''));
    t.equal(outline(shippedInterface(name)), members.replace(/\s+/g, ' '), name);
  }
  t.throws(() => shippedInterface('org.example.Lamp'), /no object org.example.Lamp/);
});

t.test('can list a property as a method too, and the nodes below', async (t) => {
  const served = withPropertyMethods(shippedInterface('iot.agile.Feature.ADC'));
  const xml = introspectionXml([served], ['a&b']).replace(/\n */g, '');
  t.match(xml, '<method name="Name"><arg name="return" type="s" direction="out"/></method>');
  t.match(xml, '<property name="Name" type="s" access="read"/>');
  t.match(xml, '</interface><node name="a&#38;b"/></node>');
});
