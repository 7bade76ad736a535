# docker compose -f docker/compose.yaml up --build
# Without SCAMPI_ADMIN_PASSWORD, the first start prints one: docker compose logs scampi
name: scampi

x-scampi: &scampi
  build: { context: .., dockerfile: docker/Dockerfile }
  restart: unless-stopped
  stop_grace_period: 30s

services:
  scampi:
    <<: *scampi
    environment:
      SCAMPI_REDIS_URL: redis://redis:6379
      SCAMPI_ADMIN_PASSWORD: ${SCAMPI_ADMIN_PASSWORD:-}
      SCAMPI_FACES: ${SCAMPI_FACES:-}
    ports: ['8080:8080', '5683:5683/udp', '5684:5684/udp']
    volumes: ['data:/data']
    depends_on:
      redis: { condition: service_healthy }

  worker:
    <<: *scampi
    command: worker
    environment:
      SCAMPI_REDIS_URL: redis://redis:6379
    # Only for the secret key, which the server makes at its first start.
    volumes: ['data:/data:ro']
    healthcheck: { disable: true }
    depends_on:
      scampi: { condition: service_healthy }

  # Holds nothing that the server's database lacks, so it needs no volume.
  redis:
    image: redis:7-alpine
    command: ['redis-server', '--save', '', '--maxmemory-policy', 'noeviction']
    restart: unless-stopped
    healthcheck:
      test: ['CMD', 'redis-cli', 'ping']
      interval: 2s

  # Only with --profile grafana; see docs/grafana.md.
  grafana:
    profiles: [grafana]
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_INSTALL_PLUGINS: yesoreyeram-infinity-datasource
      SCAMPI_URL: http://scampi:8080
      SCAMPI_TOKEN: ${SCAMPI_TOKEN:-}
      SCAMPI_SERVICE: ${SCAMPI_SERVICE:-default}
    # Its first login is admin and admin, so only this host may reach it.
    ports: ['127.0.0.1:3000:3000']
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  data:
  grafana:
