# AGILE's device interfaces, as Scampi serves them. The D-Bus introspection is made from this file,
# and every model that `scampi spec check` reads may use its names. See docs/agile-models.md.

org.eclipse.agail.DeviceManager:
  description: The LwM2M clients, each from its first registration until it is deleted.
  group: Devices
  dbus: {name: /org/eclipse/agail/DeviceManager}
  Devices:
    description: DevicesChanged tells of a change, at most once a second.
    reference: [DeviceDefinition]
    access: [r, s]
  Read:
    args: {id: String}
    return: DeviceDefinition
  Update:
    description: Keeps the name and the description.
    args: {id: String, definition: DeviceDefinition}
    return: void
  Delete:
    description: Takes the device off the list until it registers anew. Its history stays.
    args: {id: String}
    return: void
  MatchingDeviceTypes:
    description: LwM2M for a known client, and nothing for any other.
    args: {overview: DeviceOverview}
    return: {type: Array, fields: String}
  Register:
    description: Lists a known client again.
    args: {overview: DeviceOverview, type: String}
    return: DeviceDefinition
  Find:
    description: Not supported.
    return: String
  Batch:
    description: Not supported.
    args: {operation: String, arguments: String}
    return: void

org.eclipse.agail.Device:
  description: One LwM2M client. Its components and commands are resources, such as 3303_0_5700.
  group: Devices
  dbus: {name: '/org/eclipse/agail/Device/{deviceId}'}
  Id: String
  Name: String
  Protocol: String
  Configuration: {type: String, description: 'The client as the Homard API shows it, in JSON.'}
  Definition: DeviceDefinition
  Profile: {reference: [DeviceComponent]}
  Status: StatusType
  LastSeen: {type: Int64, description: Milliseconds since 1970.}
  Data: {type: RecordObject, access: [r, s], description: The newest record in the cache.}
  Read:
    description: Asks the client.
    args: {component: String}
    return: RecordObject
  ReadAll:
    description: Asks the client, once for each object instance.
    return: {reference: [RecordObject]}
  LastUpdate:
    description: Answers from the cache.
    args: {component: String}
    return: RecordObject
  LastUpdateAll:
    description: Answers from the cache.
    return: {reference: [RecordObject]}
  Write:
    args: {component: String, payload: String}
    return: void
  Commands:
    description: The executable resources.
    return: {type: Array, fields: String}
  Execute:
    args: {command: String}
    return: void
  Subscribe:
    description: Observes the resource.
    args: {component: String}
    return: void
    reference: [Data, NewSubscribeValueSignal]
  Unsubscribe:
    args: {component: String}
    return: void
  Connect:
    description: Fails unless the client is registered, since a server cannot call a client up.
    return: void
  Disconnect:
    description: Ends the subscriptions. The registration stays.
    return: void
  Stop:
    description: The same as Disconnect.
    return: void
  signals:
    # Is sent from /org/eclipse/agail/NewRecord/Subscribe.
    NewSubscribeValueSignal: {record: RecordObject}

org.eclipse.agail.ProtocolManager:
  description: Has one protocol, LwM2M, whose clients announce themselves.
  group: Protocols
  dbus: {name: /org/eclipse/agail/ProtocolManager}
  Protocols: {reference: [ProtocolOverview]}
  Devices: {reference: [DeviceOverview], description: The clients that are registered now.}
  DiscoveryStatus: {reference: [DiscoveryStatus], description: Always RUNNING.}
  StartDiscovery: {return: void, description: Succeeds and changes nothing.}
  StopDiscovery: {return: void, description: Succeeds and changes nothing.}
  Add: {args: {protocol: String}, return: void, description: Not supported.}
  Remove: {args: {protocol: String}, return: void, description: Not supported.}
  signals:
    # Is sent from /org/eclipse/agail/NewDevice.
    FoundNewDeviceSignal: {device: DeviceOverview}

org.eclipse.agail.Protocol:
  description: A gateway's driver for one protocol. Models may refer to it; Scampi serves none.
  group: Protocols

RecordObject:
  description: One value of one component.
  group: Devices
  type: Object
  fields:
    deviceID: String
    componentID: String
    value: String
    unit: {type: String, description: 'Resource 5701 of the same instance, or empty.'}
    format: {type: String, description: The type that the Homard API gives the value.}
    lastUpdate: {type: Int64, description: Milliseconds since 1970.}

DeviceComponent:
  group: Devices
  type: Object
  fields:
    id: {type: String, example: '3303_0_5700'}
    unit: String

DeviceDefinition:
  group: Devices
  type: Object
  fields:
    deviceId: {type: String, example: lwm2mspot_2d1}
    address: {type: String, description: The endpoint name., example: spot-1}
    name: String
    description: String
    protocol: String
    path: String
    streams: {reference: [DeviceComponent]}

StatusType:
  group: Devices
  type: Object
  fields:
    status: {enum: [CONNECTED, DISCONNECTED]}

DeviceOverview:
  group: Protocols
  type: Object
  fields:
    id: {type: String, description: The endpoint name.}
    protocol: String
    name: String
    status: String

ProtocolOverview:
  group: Protocols
  type: Object
  fields: {name: String, id: String, dbusInterface: String, status: String}

DiscoveryStatus:
  group: Protocols
  type: Object
  fields:
    name: String
    status: {enum: [NONE, RUNNING, FAILURE]}

KeyValue:
  description: Any names, with any values.
  type: Object*
