# Two nodes and a worker behind nginx; see docs/scaling.md. Make the secrets once, and keep them:
#   (umask 077; for name in SCAMPI_SECRET_KEY SCAMPI_ADMIN_PASSWORD POSTGRES_PASSWORD REDIS_PASSWORD; do
#     echo "$name=$(openssl rand -hex 32)"; done > docker/.env)
#   docker compose -f docker/compose.cluster.yaml up --build
name: scampi-cluster

x-shared-settings: &shared-settings # Both passwords stand in a URL, so keep to letters and digits.
  SCAMPI_DATABASE_URL: postgres://scampi:${POSTGRES_PASSWORD:?set it in docker/.env}@postgres:5432/scampi
  SCAMPI_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in docker/.env}@redis:6379
  SCAMPI_SECRET_KEY: ${SCAMPI_SECRET_KEY:?set it in docker/.env, as 64 hex digits}

x-scampi: &scampi
  build: { context: .., dockerfile: docker/Dockerfile }
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

x-node: &node
  <<: *scampi
  environment:
    <<: *shared-settings
    SCAMPI_ADMIN_PASSWORD: ${SCAMPI_ADMIN_PASSWORD:?set it in docker/.env}
    SCAMPI_FACES: ${SCAMPI_FACES:-}
    SCAMPI_PUBLIC_HOST: ${SCAMPI_PUBLIC_HOST:-}

services:
  # A node is known by its host name, and nginx knows it by its address: both outlast a container.
  # The image has the nodes' health check.
  node-1:
    <<: *node
    hostname: node-1
    networks: { default: { ipv4_address: 172.29.83.11 } }
    volumes: ['node-1:/data']

  node-2:
    <<: *node
    hostname: node-2
    networks: { default: { ipv4_address: 172.29.83.12 } }
    volumes: ['node-2:/data']

  worker:
    <<: *scampi
    command: worker
    environment: *shared-settings
    # It listens on no port.
    healthcheck: { disable: true }

  balancer:
    image: nginx:1.28
    # This image has the stream module built in.
    entrypoint:
      - bash
      - -ec
      - |
        cp -r /etc/balancer /tmp/configs
        sed -i /^load_module/d /tmp/configs/*.conf
        exec bash /tmp/configs/run.sh 172.29.83.11 172.29.83.12
    restart: unless-stopped
    ports: ['8080:8080', '5683:5683/udp', '5684:5684/udp']
    volumes: ['./balancer:/etc/balancer:ro']
    tmpfs: [/tmp]
    ulimits: { nofile: 65536 }
    # A device's session takes two ports, so these do for 29,000.
    sysctls: { net.ipv4.ip_local_port_range: 7000 65535 }
    healthcheck:
      test: ['CMD', 'curl', '--fail', '--silent', 'http://127.0.0.1:8080/health']
      interval: 10s
    depends_on:
      node-1: { condition: service_healthy }
      node-2: { condition: service_healthy }

  postgres:
    image: postgres:15-alpine
    restart: unless-stopped
    stop_grace_period: 60s
    shm_size: 256m
    environment:
      POSTGRES_USER: scampi
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
    volumes: ['postgres:/var/lib/postgresql/data']
    healthcheck:
      # Over TCP, since the server that sets up a new volume answers on its socket.
      test: ['CMD', 'pg_isready', '--host', '127.0.0.1', '--username', 'scampi']
      interval: 2s
      start_period: 60s

  # Holds nothing that PostgreSQL lacks, so it needs no volume.
  redis:
    image: redis:7-alpine
    command:
      - redis-server
      - --save
      - ''
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${REDIS_PASSWORD:?set it in docker/.env}
    restart: unless-stopped
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in docker/.env}
    healthcheck:
      test: ['CMD-SHELL', 'redis-cli ping | grep -q PONG']
      interval: 2s

networks:
  default:
    ipam:
      # Docker gives out only the upper half, so no other container takes a stopped node's address.
      config: [{ subnet: 172.29.83.0/24, ip_range: 172.29.83.128/25 }]

volumes:
  node-1:
  node-2:
  postgres:
