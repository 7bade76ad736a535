# The built-in objects. One row is one resource:
#
#   id | name | type | operations | flags | units
#
# `-` is an empty cell, and empty cells at the end are left out. The flags are `multiple` and
# `secret` (a key or password, never stored or shown again). Rows are text, not YAML nodes, because
# the table is read at every start.
#
# An object holds the resources of all its versions up to `version`: none of them changed its type.
# `reuses` names rows of `reusable`, which mean the same in every object.
# `firstMandatory` is the lowest mandatory resource. It is left out where that is 0 or the object has 5700.
# `mandatory` names them all. It is left out where only that one is known to be.

objects:
  - id: 0
    name: LwM2M Security
    version: '1.2'
    multiple: true
    resources: |
      0 | LWM2M Server URI | STRING | -
      1 | Bootstrap-Server | BOOLEAN | -
      2 | Security Mode | INTEGER | -
      3 | Public Key or Identity | OPAQUE | -
      4 | Server Public Key | OPAQUE | -
      5 | Secret Key | OPAQUE | - | secret
      6 | SMS Security Mode | INTEGER | -
      7 | SMS Binding Key Parameters | OPAQUE | - | secret
      8 | SMS Binding Secret Key(s) | OPAQUE | - | secret
      9 | LwM2M Server SMS Number | STRING | -
      10 | Short Server ID | INTEGER | -
      11 | Client Hold Off Time | INTEGER | - | - | s
      12 | Bootstrap-Server Account Timeout | INTEGER | - | - | s
      13 | Matching Type | UNSIGNED_INTEGER | -
      14 | SNI | STRING | -
      15 | Certificate Usage | UNSIGNED_INTEGER | -
      16 | DTLS/TLS Ciphersuite | UNSIGNED_INTEGER | - | multiple
      17 | OSCORE Security Mode | OBJLNK | -
      18 | Groups To Use by Client | UNSIGNED_INTEGER | - | multiple
      19 | Signature Algorithms Supported by Server | UNSIGNED_INTEGER | - | multiple
      20 | Signature Algorithms To Use by Client | UNSIGNED_INTEGER | - | multiple
      21 | Signature Algorithm Certs Supported by Server | UNSIGNED_INTEGER | - | multiple
      22 | TLS 1.3 Features To Use by Client | UNSIGNED_INTEGER | -
      23 | TLS Extensions Supported by Server | UNSIGNED_INTEGER | -
      24 | TLS Extensions To Use by Client | UNSIGNED_INTEGER | -
      25 | Secondary LwM2M Server URI | STRING | - | multiple
      26 | MQTT Server | OBJLNK | -
      27 | LwM2M COSE Security | OBJLNK | - | multiple
      28 | RDS Destination Port | INTEGER | -
      29 | RDS Source Port | INTEGER | -
      30 | RDS Application ID | STRING | -

  - id: 1
    name: LwM2M Server
    version: '1.2'
    multiple: true
    mandatory: [0, 1, 6, 7, 8]
    resources: |
      0 | Short Server ID | INTEGER | R
      1 | Lifetime | INTEGER | RW | - | s
      2 | Default Minimum Period | INTEGER | RW | - | s
      3 | Default Maximum Period | INTEGER | RW | - | s
      4 | Disable | - | E
      5 | Disable Timeout | INTEGER | RW | - | s
      6 | Notification Storing When Disabled or Offline | BOOLEAN | RW
      7 | Binding | STRING | RW
      8 | Registration Update Trigger | - | E
      9 | Bootstrap-Request Trigger | - | E
      10 | APN Link | OBJLNK | RW
      11 | TLS-DTLS Alert Code | UNSIGNED_INTEGER | R
      12 | Last Bootstrapped | TIME | R
      13 | Registration Priority Order | UNSIGNED_INTEGER | R
      14 | Initial Registration Delay Timer | UNSIGNED_INTEGER | RW | - | s
      15 | Registration Failure Block | BOOLEAN | R
      16 | Bootstrap on Registration Failure | BOOLEAN | R
      17 | Communication Retry Count | UNSIGNED_INTEGER | RW
      18 | Communication Retry Timer | UNSIGNED_INTEGER | RW | - | s
      19 | Communication Sequence Delay Timer | UNSIGNED_INTEGER | RW | - | s
      20 | Communication Sequence Retry Count | UNSIGNED_INTEGER | RW
      21 | Trigger | BOOLEAN | RW
      22 | Preferred Transport | STRING | RW
      23 | Mute Send | BOOLEAN | RW
      24 | Alternate APN Links | OBJLNK | RW | multiple
      25 | Supported Server Versions | STRING | RW | multiple
      26 | Default Notification Mode | INTEGER | RW
      27 | Profile ID Hash Algorithm | UNSIGNED_INTEGER | RW

  - id: 2
    name: LwM2M Access Control
    version: '1.1'
    multiple: true
    mandatory: [0, 1, 3]
    resources: |
      0 | Object ID | INTEGER | R
      1 | Object Instance ID | INTEGER | R
      2 | ACL | INTEGER | RW | multiple
      3 | Access Control Owner | INTEGER | RW

  - id: 3
    name: Device
    version: '1.2'
    multiple: false
    firstMandatory: 4
    mandatory: [4, 11, 16]
    resources: |
      0 | Manufacturer | STRING | R
      1 | Model Number | STRING | R
      2 | Serial Number | STRING | R
      3 | Firmware Version | STRING | R
      4 | Reboot | - | E
      5 | Factory Reset | - | E
      6 | Available Power Sources | INTEGER | R | multiple
      7 | Power Source Voltage | INTEGER | R | multiple
      8 | Power Source Current | INTEGER | R | multiple
      9 | Battery Level | INTEGER | R | - | /100
      10 | Memory Free | INTEGER | R
      11 | Error Code | INTEGER | R | multiple
      12 | Reset Error Code | - | E
      13 | Current Time | TIME | RW
      14 | UTC Offset | STRING | RW
      15 | Timezone | STRING | RW
      16 | Supported Binding and Modes | STRING | R
      17 | Device Type | STRING | R
      18 | Hardware Version | STRING | R
      19 | Software Version | STRING | R
      20 | Battery Status | INTEGER | R
      21 | Memory Total | INTEGER | R
      22 | ExtDevInfo | OBJLNK | R | multiple

  - id: 4
    name: Connectivity Monitoring
    version: '1.3'
    multiple: false
    mandatory: [0, 1, 2, 4]
    resources: |
      0 | Network Bearer | INTEGER | R
      1 | Available Network Bearer | INTEGER | R | multiple
      2 | Radio Signal Strength | INTEGER | R | - | dBm
      3 | Link Quality | INTEGER | R
      4 | IP Addresses | STRING | R | multiple
      5 | Router IP Addresses | STRING | R | multiple
      6 | Link Utilization | INTEGER | R | - | /100
      7 | APN | STRING | R | multiple
      8 | Cell ID | INTEGER | R
      9 | SMNC | INTEGER | R
      10 | SMCC | INTEGER | R
      11 | SignalSNR | INTEGER | R | - | dB
      12 | LAC | INTEGER | R
      13 | Coverage Enhancement Level | INTEGER | R

  - id: 5
    name: Firmware Update
    version: '1.2'
    multiple: false
    mandatory: [0, 1, 2, 3, 5, 9]
    resources: |
      0 | Package | OPAQUE | W
      1 | Package URI | STRING | RW
      2 | Update | - | E
      3 | State | INTEGER | R
      5 | Update Result | INTEGER | R
      6 | PkgName | STRING | R
      7 | PkgVersion | STRING | R
      8 | Firmware Update Protocol Support | INTEGER | R | multiple
      9 | Firmware Update Delivery Method | INTEGER | R
      10 | Cancel | - | E
      11 | Severity | INTEGER | RW
      12 | Last State Change Time | TIME | R
      13 | Maximum Defer Period | UNSIGNED_INTEGER | RW | - | s
      14 | Automatic Upgrade at Download | BOOLEAN | RW

  - id: 6
    name: Location
    version: '1.0'
    multiple: false
    mandatory: [0, 1, 5]
    resources: |
      0 | Latitude | FLOAT | R | - | lat
      1 | Longitude | FLOAT | R | - | lon
      2 | Altitude | FLOAT | R | - | m
      3 | Radius | FLOAT | R | - | m
      4 | Velocity | OPAQUE | R
      5 | Timestamp | TIME | R
      6 | Speed | FLOAT | R | - | m/s

  - id: 7
    name: Connectivity Statistics
    version: '1.0'
    multiple: false
    firstMandatory: 6
    mandatory: [6, 7]
    resources: |
      0 | SMS Tx Counter | INTEGER | R
      1 | SMS Rx Counter | INTEGER | R
      2 | Tx Data | INTEGER | R
      3 | Rx Data | INTEGER | R
      4 | Max Message Size | INTEGER | R | - | B
      5 | Average Message Size | INTEGER | R | - | B
      6 | Start | - | E
      7 | Stop | - | E
      8 | Collection Period | INTEGER | RW | - | s

  - id: 11
    name: LwM2M APN Connection Profile
    version: '1.1'
    multiple: true
    mandatory: [0, 4]
    resources: |
      0 | Profile name | STRING | RW
      1 | APN | STRING | RW
      2 | Auto select APN by device | BOOLEAN | RW
      3 | Enable status | BOOLEAN | RW
      4 | Authentication Type | INTEGER | RW
      5 | User Name | STRING | RW
      6 | Secret | STRING | RW | secret
      7 | Reconnect Schedule | STRING | RW
      8 | Validity (MCC, MNC) | STRING | RW | multiple
      9 | Connection establishment time | TIME | R | multiple
      10 | Connection establishment result | INTEGER | R | multiple
      11 | Connection establishment reject cause | INTEGER | R | multiple
      12 | Connection end time | TIME | R | multiple
      13 | TotalBytesSent | INTEGER | R
      14 | TotalBytesReceived | INTEGER | R
      15 | IP address | STRING | RW | multiple
      16 | Prefix length | STRING | RW | multiple
      17 | Subnet mask | STRING | RW | multiple
      18 | Gateway | STRING | RW | multiple
      19 | Primary DNS address | STRING | RW | multiple
      20 | Secondary DNS address | STRING | RW | multiple
      21 | QCI | INTEGER | R
      22 | Vendor specific extensions | OBJLNK | R
      23 | TotalPacketsSent | INTEGER | R
      24 | PDN Type | INTEGER | RW
      25 | APN Rate Control | INTEGER | R
      26 | Serving PLMN Rate control | UNSIGNED_INTEGER | RW
      27 | Uplink Time Unit | UNSIGNED_INTEGER | RW
      28 | APN Rate Control for Exception Data | INTEGER | R
      29 | APN Exception Data Uplink Time Unit | UNSIGNED_INTEGER | RW
      30 | Supported RAT Types | UNSIGNED_INTEGER | RW | multiple
      31 | RDS Application ID | STRING | RW | multiple
      32 | RDS Destination Port | INTEGER | RW | multiple
      33 | RDS Source Port | INTEGER | RW | multiple

  - id: 12
    name: WLAN connectivity
    version: '1.1'
    multiple: true
    mandatory: [0, 1, 3, 4, 5, 8, 9, 14, 15]
    resources: |
      0 | Interface name | STRING | RW
      1 | Enable | BOOLEAN | RW
      2 | Radio Enabled | INTEGER | RW
      3 | Status | INTEGER | R
      4 | BSSID | STRING | R
      5 | SSID | STRING | RW
      6 | Broadcast SSID | BOOLEAN | RW
      7 | Beacon Enabled | BOOLEAN | RW
      8 | Mode | INTEGER | RW
      9 | Channel | INTEGER | RW
      10 | Auto Channel | BOOLEAN | RW
      11 | Supported Channels | INTEGER | RW | multiple
      12 | Channels In Use | INTEGER | RW | multiple
      13 | Regulatory Domain | STRING | RW
      14 | Standard | INTEGER | RW
      15 | Authentication Mode | INTEGER | RW
      16 | Encryption Mode | INTEGER | RW
      17 | WPA Pre Shared Key | STRING | W | secret
      18 | WPA Key Phrase | STRING | W | secret
      19 | WEP Encryption Type | INTEGER | RW
      20 | WEP Key Index | INTEGER | RW
      21 | WEP Key Phrase | STRING | W | secret
      22 | WEP Key 1 | STRING | W | secret
      23 | WEP Key 2 | STRING | W | secret
      24 | WEP Key 3 | STRING | W | secret
      25 | WEP Key 4 | STRING | W | secret
      26 | RADIUS Server | STRING | RW
      27 | RADIUS Server Port | INTEGER | RW
      28 | RADIUS Secret | STRING | W | secret
      29 | WMM Supported | BOOLEAN | R
      30 | WMM Enabled | BOOLEAN | RW
      31 | MAC Control Enabled | BOOLEAN | RW
      32 | MAC Address List | STRING | RW | multiple
      33 | Total Bytes Sent | INTEGER | R
      34 | Total Bytes Received | INTEGER | R
      35 | Total Packets Sent | INTEGER | R
      36 | Total Packets Received | INTEGER | R
      37 | Transmit Errors | INTEGER | R
      38 | Receive Errors | INTEGER | R
      39 | Unicast Packets Sent | INTEGER | R
      40 | Unicast Packets Received | INTEGER | R
      41 | Multicast Packets Sent | INTEGER | R
      42 | Multicast Packets Received | INTEGER | R
      43 | Broadcast Packets Sent | INTEGER | R
      44 | Broadcast Packets Received | INTEGER | R
      45 | Discard Packets Sent | INTEGER | R
      46 | Discard Packets Received | INTEGER | R
      47 | Unknown Packets Received | INTEGER | R
      48 | Vendor specific extensions | OBJLNK | R

  - id: 19
    name: BinaryAppDataContainer
    version: '1.0'
    multiple: true
    resources: |
      0 | Data | OPAQUE | RW | multiple
      1 | Data Priority | INTEGER | RW
      2 | Data Creation Time | TIME | RW
      3 | Data Description | STRING | RW
      4 | Data Format | STRING | RW
      5 | App ID | INTEGER | RW

  - id: 3200
    name: Digital Input
    version: '1.1'
    multiple: true
    firstMandatory: 5500
    reuses: 5500 5501 5502 5503 5504 5505 5518 5750 5751 6050

  - id: 3201
    name: Digital Output
    version: '1.1'
    multiple: true
    firstMandatory: 5550
    reuses: 5518 5550 5551 5750 6050

  - id: 3202
    name: Analog Input
    version: '1.1'
    multiple: true
    firstMandatory: 5600
    reuses: 5518 5600 5601 5602 5603 5604 5605 5750 5751 6042 6049 6050

  - id: 3203
    name: Analog Output
    version: '1.1'
    multiple: true
    firstMandatory: 5650
    reuses: 5518 5603 5604 5650 5750 6050

  - id: 3300
    name: Generic Sensor
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5751 6042 6049 6050

  - id: 3301
    name: Illuminance
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 6042 6049 6050

  - id: 3302
    name: Presence
    version: '1.1'
    multiple: true
    firstMandatory: 5500
    reuses: 5500 5501 5505 5518 5750 5751 5903 5904 6042 6049 6050

  - id: 3303
    name: Temperature
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 6042 6049 6050

  - id: 3304
    name: Humidity
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 6042 6049 6050

  - id: 3305
    name: Power Measurement
    version: '1.1'
    multiple: true
    firstMandatory: 5800
    reuses: 5518 5605 5750 5800 5801 5802 5803 5804 5805 5806 5810 5811 5812 5813 5814 5815 5816 5820 5821 5822 6042 6049 6050

  - id: 3306
    name: Actuation
    version: '1.1'
    multiple: true
    firstMandatory: 5850
    reuses: 5518 5750 5850 5851 5852 5853 6050

  - id: 3308
    name: Set Point
    version: '1.1'
    multiple: true
    firstMandatory: 5900
    reuses: 5518 5701 5706 5750 5900 6050

  - id: 3310
    name: Load Control
    version: '1.1'
    multiple: true
    firstMandatory: 5823
    mandatory: [5823, 5824, 5825]
    reuses: 5518 5750 5823 5824 5825 5826 5827 5828 6050

  - id: 3311
    name: Light Control
    version: '1.0'
    multiple: true
    firstMandatory: 5850
    reuses: 5701 5706 5750 5805 5820 5850 5851 5852

  - id: 3312
    name: Power Control
    version: '1.1'
    multiple: true
    firstMandatory: 5850
    reuses: 5518 5750 5805 5820 5850 5851 5852 6050

  - id: 3313
    name: Accelerometer
    version: '1.1'
    multiple: true
    firstMandatory: 5702
    reuses: 5518 5603 5604 5701 5702 5703 5704 5750 6042 6049 6050

  - id: 3314
    name: Magnetometer
    version: '1.1'
    multiple: true
    firstMandatory: 5702
    reuses: 5518 5701 5702 5703 5704 5705 5750 6042 6049 6050

  - id: 3315
    name: Barometer
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 6042 6049 6050

  - id: 3316
    name: Voltage
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3317
    name: Current
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3318
    name: Frequency
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3319
    name: Depth
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3320
    name: Percentage
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3321
    name: Altitude
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3322
    name: Load
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3323
    name: Pressure
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3324
    name: Loudness
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3325
    name: Concentration
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3326
    name: Acidity
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3327
    name: Conductivity
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3328
    name: Power
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3329
    name: Power Factor
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3330
    name: Distance
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3331
    name: Energy
    version: '1.1'
    multiple: true
    reuses: 5518 5700 5701 5750 5822 6042 6049 6050

  - id: 3332
    name: Direction
    version: '1.1'
    multiple: true
    firstMandatory: 5705
    reuses: 5518 5601 5602 5605 5705 5750 6042 6049 6050

  - id: 3333
    name: Time
    version: '1.1'
    multiple: true
    firstMandatory: 5506
    reuses: 5506 5507 5750 6042 6049

  - id: 3334
    name: Gyrometer
    version: '1.1'
    multiple: true
    firstMandatory: 5702
    reuses: 5508 5509 5510 5511 5512 5513 5518 5603 5604 5605 5701 5702 5703 5704 5750 6042 6049 6050

  - id: 3335
    name: Colour
    version: '1.1'
    multiple: true
    firstMandatory: 5706
    reuses: 5518 5701 5706 5750 6042 6049 6050

  - id: 3336
    name: Location
    version: '2.0'
    multiple: true
    firstMandatory: 5514
    mandatory: [5514, 5515] # In 1.x. Version 2.0 has 6051 and 6052 instead.
    reuses: 5514 5515 5516 5517 5518 5705 5750 6042 6049 6050 6051 6052 6053

  - id: 3337
    name: Positioner
    version: '1.1'
    multiple: true
    firstMandatory: 5536
    reuses: 5518 5519 5520 5536 5537 5538 5601 5602 5605 5750 6050

  - id: 3338
    name: Buzzer
    version: '1.1'
    multiple: true
    firstMandatory: 5850 # Not the lowest, but what an attribute named after the object means.
    mandatory: [5525, 5850]
    reuses: 5518 5521 5525 5548 5750 5850 6050

  - id: 3339
    name: Audio Clip
    version: '1.0'
    multiple: true
    firstMandatory: 5522
    reuses: 5522 5523 5524 5548 5750

  - id: 3340
    name: Timer
    version: '1.0'
    multiple: true
    firstMandatory: 5521
    reuses: 5501 5521 5523 5525 5526 5534 5538 5543 5544 5750 5850

  - id: 3341
    name: Addressable Text Display
    version: '1.0'
    multiple: true
    firstMandatory: 5527
    reuses: 5527 5528 5529 5530 5531 5545 5546 5548 5750

  - id: 3342
    name: On/Off switch
    version: '1.1'
    multiple: true
    firstMandatory: 5500
    reuses: 5500 5501 5518 5750 5852 5854 6050

  - id: 3343
    name: Dimmer
    version: '1.0'
    multiple: true
    firstMandatory: 5548
    reuses: 5548 5750 5852 5854

  - id: 3344
    name: Up/Down Control
    version: '1.0'
    multiple: true
    firstMandatory: 5532
    mandatory: [5532, 5533]
    reuses: 5532 5533 5541 5542 5750

  - id: 3345
    name: Multiple Axis Joystick
    version: '1.0'
    multiple: true
    reuses: 5500 5501 5702 5703 5704 5750

  - id: 3346
    name: Rate
    version: '1.1'
    multiple: true
    reuses: 5518 5601 5602 5603 5604 5605 5700 5701 5750 5821 6042 6049 6050

  - id: 3347
    name: Push button
    version: '1.1'
    multiple: true
    firstMandatory: 5500
    reuses: 5500 5501 5518 5750 6050

  - id: 3348
    name: Multi-state Selector
    version: '1.1'
    multiple: true
    firstMandatory: 5547
    reuses: 5518 5547 5750 6050

  - id: 3349
    name: Bitmap
    version: '1.1'
    multiple: true
    firstMandatory: 5910
    reuses: 5518 5750 5910 5911 6050
    resources: |
      5912 | Element Description | STRING | RW | multiple

  - id: 3350
    name: Stopwatch
    version: '1.1'
    multiple: true
    firstMandatory: 5544
    reuses: 5501 5518 5544 5750 5850 6042 6049 6050

  - id: 10000
    name: SmartSpot
    version: '1.0'
    multiple: true
    resources: |
      0 | Physical Web URL | STRING | RW
      1 | Availability | STRING | RW
      2 | Signal Strength | STRING | RW
      3 | Area | INTEGER | RW
      4 | Advertisement interval | INTEGER | RW
      5 | Default Channel | STRING | RW

  - id: 10001
    name: Near WiFi Devices
    version: '1.0'
    multiple: false
    resources: |
      0 | Last Device information | STRING | R
      1 | Devices found in the last min | INTEGER | R
      2 | Devices found in the last 10min | INTEGER | R
      3 | Devices found in the last hour | INTEGER | R
      4 | Restrict last device info | BOOLEAN | RW
      5 | Restrict detection with RSSI threshold | INTEGER | RW
      6 | Reset Values | - | E

  - id: 32970
    name: SmartSpot Metadata
    version: '1.0'
    multiple: false
    resources: |
      0 | Device Name | STRING | RW
      1 | Place Name | STRING | RW
      2 | Image URL | STRING | RW

reusable: |
  4000 | ObjectInstanceHandle | OBJLNK | R
  4001 | ObjectVersion | STRING | R
  4010 | LogClass | INTEGER | RW
  4011 | LogStart | - | E
  4012 | LogStop | - | E
  4013 | LogStatus | INTEGER | R
  4014 | LogData | OPAQUE | R
  4015 | LogDataFormat | INTEGER | RW
  4016 | LogDataIncremental | OPAQUE | -
  4017 | LogDataIncrementalMinimumSendInterval | UNSIGNED_INTEGER | RW
  5500 | Digital Input State | BOOLEAN | R
  5501 | Digital Input Counter | INTEGER | R
  5502 | Digital Input Polarity | BOOLEAN | RW
  5503 | Digital Input Debounce | INTEGER | RW | - | ms
  5504 | Digital Input Edge Selection | INTEGER | RW
  5505 | Digital Input Counter Reset | - | E
  5506 | Current Time | TIME | RW
  5507 | Fractional Time | FLOAT | RW | - | s
  5508 | Min X Value | FLOAT | R
  5509 | Max X Value | FLOAT | R
  5510 | Min Y Value | FLOAT | R
  5511 | Max Y Value | FLOAT | R
  5512 | Min Z Value | FLOAT | R
  5513 | Max Z Value | FLOAT | R
  5514 | Latitude | STRING | R
  5515 | Longitude | STRING | R
  5516 | Uncertainty | STRING | R
  5517 | Velocity | OPAQUE | R
  5518 | Timestamp | TIME | R
  5519 | Min Limit | FLOAT | R
  5520 | Max Limit | FLOAT | R
  5521 | Delay Duration | FLOAT | RW | - | s
  5522 | Clip | OPAQUE | RW
  5523 | Trigger | - | E
  5524 | Duration | FLOAT | RW | - | s
  5525 | Minimum Off-time | FLOAT | RW | - | s
  5526 | Timer Mode | INTEGER | RW
  5527 | Text | STRING | RW
  5528 | X Coordinate | INTEGER | RW
  5529 | Y Coordinate | INTEGER | RW
  5530 | Clear Display | - | E
  5531 | Contrast | FLOAT | RW | - | /100
  5532 | Increase Input State | BOOLEAN | R
  5533 | Decrease Input State | BOOLEAN | R
  5534 | Counter | INTEGER | RW
  5535 | Calibration Offset | FLOAT | RW
  5536 | Current Position | FLOAT | RW | - | /100
  5537 | Transition Time | FLOAT | RW | - | s
  5538 | Remaining Time | FLOAT | R | - | s
  5541 | Up Counter | INTEGER | RW
  5542 | Down Counter | INTEGER | RW
  5543 | Digital State | BOOLEAN | R
  5544 | Cumulative Time | FLOAT | RW | - | s
  5545 | Max X Coordinate | INTEGER | R
  5546 | Max Y Coordinate | INTEGER | R
  5547 | Multi-state Input | INTEGER | R
  5548 | Level | FLOAT | RW | - | /100
  5550 | Digital Output State | BOOLEAN | RW
  5551 | Digital Output Polarity | BOOLEAN | RW
  5600 | Analog Input Current Value | FLOAT | R
  5601 | Min Measured Value | FLOAT | R
  5602 | Max Measured Value | FLOAT | R
  5603 | Min Range Value | FLOAT | R
  5604 | Max Range Value | FLOAT | R
  5605 | Reset Min and Max Measured Values | - | E
  5650 | Analog Output Current Value | FLOAT | RW
  5700 | Sensor Value | FLOAT | R
  5701 | Sensor Units | STRING | R
  5702 | X Value | FLOAT | R
  5703 | Y Value | FLOAT | R
  5704 | Z Value | FLOAT | R
  5705 | Compass Direction | FLOAT | R | - | deg
  5706 | Colour | STRING | RW
  5750 | Application Type | STRING | RW
  5751 | Sensor Type | STRING | R
  5800 | Instantaneous active power | FLOAT | R | - | W
  5801 | Min Measured active power | FLOAT | R | - | W
  5802 | Max Measured active power | FLOAT | R | - | W
  5803 | Min Range active power | FLOAT | R | - | W
  5804 | Max Range active power | FLOAT | R | - | W
  5805 | Cumulative active power | FLOAT | R | - | Wh
  5806 | Active Power Calibration | FLOAT | W | - | W
  5810 | Instantaneous reactive power | FLOAT | R | - | var
  5811 | Min Measured reactive power | FLOAT | R | - | var
  5812 | Max Measured reactive power | FLOAT | R | - | var
  5813 | Min Range reactive power | FLOAT | R | - | var
  5814 | Max Range reactive power | FLOAT | R | - | var
  5815 | Cumulative reactive power | FLOAT | R | - | varh
  5816 | Reactive Power Calibration | FLOAT | W | - | var
  5820 | Power factor | FLOAT | R
  5821 | Current Calibration | FLOAT | RW
  5822 | Reset Cumulative energy | - | E
  5823 | Event Identifier | STRING | RW
  5824 | Start Time | TIME | RW
  5825 | Duration In Min | INTEGER | RW | - | min
  5826 | Criticality Level | INTEGER | RW
  5827 | Avg Load AdjPct | INTEGER | RW | - | /100
  5828 | Duty Cycle | INTEGER | RW | - | /100
  5850 | On/Off | BOOLEAN | RW
  5851 | Dimmer | INTEGER | RW | - | /100
  5852 | On time | INTEGER | RW | - | s
  5853 | Multi-state Output | STRING | RW
  5854 | Off Time | INTEGER | RW | - | s
  5900 | Set Point Value | FLOAT | RW
  5903 | Busy to Clear delay | INTEGER | RW | - | ms
  5904 | Clear to Busy delay | INTEGER | RW | - | ms
  5905 | Host Device Manufacturer | STRING | R
  5906 | Host Device Model Number | STRING | R
  5907 | Host Device Unique ID | STRING | R
  5908 | Host Device Software Version | STRING | R
  5910 | Bitmap Input | INTEGER | R
  5911 | Bitmap Input Reset | - | E
  5912 | Element Description | STRING | RW
  6000 | Interval Period | INTEGER | R | - | s
  6001 | Interval Start Offset | INTEGER | R | - | s
  6002 | Interval UTC Offset | STRING | R
  6003 | Interval Collection Start Time | TIME | R
  6004 | Oldest Recorded Interval | TIME | R
  6005 | Last Delivered Interval | TIME | RW
  6006 | Latest Recorded Interval | TIME | R
  6007 | Interval Delivery Midnight Aligned | BOOLEAN | RW
  6008 | Interval Historical Read | - | E
  6009 | Interval Historical Read Payload | OPAQUE | R
  6010 | Interval Change Configuration | - | E
  6011 | Event Type | INTEGER | RW
  6012 | Alarm Realtime | BOOLEAN | RW
  6013 | Alarm State | BOOLEAN | R
  6014 | Alarm Set Threshold | FLOAT | RW
  6015 | Alarm Set Operator | INTEGER | RW
  6016 | Alarm Clear Threshold | FLOAT | RW
  6017 | Alarm Clear Operator | INTEGER | RW
  6018 | Alarm Maximum Event Count | INTEGER | RW
  6019 | Alarm Maximum Event Period | INTEGER | RW | - | s
  6020 | Latest Delivered Event Time | TIME | RW
  6021 | Latest Recorded Event Time | TIME | R
  6022 | Alarm Clear | - | E
  6023 | Alarm Auto Clear | BOOLEAN | RW
  6024 | Event Code | INTEGER | R
  6025 | Latest Payload | OPAQUE | R
  6026 | Start | - | E
  6027 | Stop | - | E
  6028 | Status | INTEGER | R
  6029 | Latest Payload | OPAQUE | R
  6030 | plmnID | INTEGER | R
  6031 | BandIndicator | INTEGER | R
  6032 | dlEarfcn | INTEGER | R
  6033 | CellID | INTEGER | R
  6034 | pci | INTEGER | R
  6035 | rsrp | INTEGER | R
  6036 | rsrq | INTEGER | R
  6037 | sysFrameNumber | INTEGER | R
  6038 | subFrameNumber | INTEGER | R
  6039 | Altitude | FLOAT | R | - | m
  6040 | Sample Frequency | FLOAT | RW | - | s
  6041 | Sensor Warm-up Time | INTEGER | RW | - | s
  6042 | Measurement Quality Indicator | INTEGER | R
  6043 | Measured Particle Size | FLOAT | R | - | m
  6044 | Battery Percentage | FLOAT | R
  6045 | RSSI | FLOAT | R | - | dBW
  6046 | Smoke Sensor State | BOOLEAN | R
  6047 | Detected CO2 percentage | FLOAT | R | - | /100
  6048 | Alarm loudness | FLOAT | R | - | dB
  6049 | Measurement Quality Level | INTEGER | R
  6050 | Fractional Timestamp | FLOAT | R | - | s
  6051 | Numeric Latitude | FLOAT | R | - | lat
  6052 | Numeric Longitude | FLOAT | R | - | lon
  6053 | Numeric Uncertainty | FLOAT | R | - | m
  6054 | Calibrate Coefficient | - | E
  6055 | Calibration Offset | FLOAT | RW
  6056 | Calibrate Offset | - | E
  6057 | Averaging Time Period | FLOAT | RW | - | s
