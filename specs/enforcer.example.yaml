# Services behind Scampi's proxy. Name a file like this in SCAMPI_ENFORCER_FILE; see docs/proxy.md.

# /lamps/… goes to http://lamps:3300/…
lamps:
  port: 3300
  calls:
    /lamp:
      get:
        entityId: self
        entityType: gateway
        field: actions.list
        method: read
    /lamp/{id}:
      get:
        entityId: [{path: url.id}]
        entityType: device
        field: actions.status
        method: read
    /lamp/{id}/run/{command}:
      post:
        entityId: [{path: url.id}]
        entityType: device
        field: [actions.execute, {path: url.command}]
        method: write
    /usage:
      get:
        entityId: [{path: query.lamp}]
        entityType: device
        field: data
        method: read
    /schedule:
      put:
        entityId: [{path: body.lamp.id}]
        entityType: device
        field: actions.schedule
        method: write

# /site/… goes to http://127.0.0.1:8008/…, for anyone.
site:
  host: 127.0.0.1
  port: 8008
  whitelisted: true
