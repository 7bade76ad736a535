# The interfaces of AGILE's Maker's Shield, as Scampi serves them for the client that
# SCAMPI_SHIELD_ENDPOINT names. The D-Bus introspection is made from this file.

iot.agile.MakersShield:
  group: Shield
  dbus: {name: /iot/agile/MakersShield}
  Exit:
    description: Gives up the shield's three bus names until the next start. Scampi runs on.
    return: void

iot.agile.Feature.GPS:
  description: The location in /6/0, as NMEA fields. A field that is unknown is empty.
  group: Features
  busName: iot.agile.Feature
  dbus: {name: /iot/agile/Feature/GPS}
  Name: String
  UpdateGPS:
    description: Reads the client. Both getters show this reading.
    busName: updateGPS
    return: void
  GetLastGGA:
    busName: getLastGGA
    return:
      type: Object*
      fields:
        <<: &position
          type: String
          utc: {type: String, description: hhmmss.ss}
          latitude: {type: String, description: ddmm.mmmm}
          latitudeDir: {type: String, description: N or S}
          longitude: {type: String, description: dddmm.mmmm}
          longitudeDir: {type: String, description: E or W}
          fix: String
        altitude: String
        altitudeUnit: String
        nsat: &empty {type: String, description: Always empty.}
        hdop: *empty
        hog: *empty
        hogUnit: *empty
        dgpsLast: *empty
        dgpsId: *empty
  GetLastRMC:
    busName: getLastRMC
    return:
      type: Object*
      fields:
        <<: *position
        status: String
        spkn: {type: String, description: The speed in knots.}
        date: {type: String, description: ddmmyy}
        angle: *empty
        magneticVar: *empty
        magneticVarDir: *empty

iot.agile.Feature.ADC:
  description: The analog inputs in /3202. Channel 1 is instance 0.
  group: Features
  busName: iot.agile.Feature
  dbus: {name: /iot/agile/Feature/ADC}
  Name: String
  ReadADC:
    busName: readADC
    args:
      settings:
        type: Object*
        fields:
          channel: {type: Int32, required: true, description: 1 to 4.}
          mode: {enum: [one_shoot, continuous], default: one_shoot}
          resolution: {type: Int32, default: 18, description: '12, 14, 16 or 18; has no effect.'}
          pga: {type: Int32, default: 1, description: '1, 2, 4 or 8; has no effect.'}
    return:
      type: Object*
      fields: {channel: Int32, value: Number}

iot.agile.Feature.Atmospheric_Sensor:
  description: The lowest instances of /3303, /3304 and /3315. A missing sensor is left out.
  group: Features
  busName: iot.agile.Feature
  dbus: {name: /iot/agile/Feature/Atmospheric_Sensor}
  Name: String
  ReadAtmosphericSensor:
    busName: readAtmosphericSensor
    return:
      type: Object*
      fields:
        temperature: {type: Number, description: In °C.}
        humidity: {type: Number, description: In percent.}
        pressure: {type: Number, description: In Pa.}

iot.agile.Feature.LEDs:
  description: The lights in /3311, or else the digital outputs in /3201.
  group: Features
  busName: iot.agile.Feature
  dbus: {name: /iot/agile/Feature/LEDs}
  Name: String
  GetLedStatus:
    busName: getLedStatus
    args:
      which:
        type: Object*
        fields:
          led: &led
            description: 0 to 4, also as an integer; LED0 to LED4; S0, S1, or A2 to A4.
            type: String
            required: true
    return: &status
      type: Object*
      fields:
        led: *led
        color: {type: Array, fields: Int32, description: 'Of LEDs 0 and 1: red, green, blue, 0 to 255.'}
        bright: {type: Int32, description: 'Of LEDs 2 to 4: 0 to 255.'}
  SetLedStatus:
    busName: setLedStatus
    args: {status: *status}
    return: void

iot.agile.Protocol:
  description: A radio socket, for XBee_802_15_4, XBee_ZigBee or LoRaWAN. Scampi drives no radio.
  group: Radios
  dbus:
    socket0: '/iot/agile/Protocol/{name}/socket0'
    socket1: '/iot/agile/Protocol/{name}/socket1'
  Name: String
  Driver: String
  Connected: {type: Boolean, description: Always false.}
  Setup:
    description: Checks the settings and keeps them.
    args: {settings: Object*}
    return: void
  GetConfiguration:
    description: The settings, without the secret keys.
    return: Object*
  SetConfiguration: {args: {settings: Object*}, return: void, description: &radio Fails for want of a radio.}
  Connect: {return: void, description: *radio}
  Disconnect: {return: void, description: *radio}
  Send: {args: {frame: Object*}, return: void, description: *radio}
  Receive: {return: Object*, description: *radio}
  Discover: {args: {settings: Object*}, return: void, description: Not supported.}
  Exec: {args: {operation: String, settings: Object*}, return: void, description: Not supported.}
  Subscribe: {args: {settings: Object*}, return: void, description: Not supported.}
  signals:
    # Tells of a module found in a socket, so Scampi never sends it.
    SignalSend: {baudrate: Int32, databits: Int32, stopbits: Int32, parity: Int32}
