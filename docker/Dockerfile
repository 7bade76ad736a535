# From the repository's root: docker build -f docker/Dockerfile -t scampi .
FROM node:22-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json ./
# Scampi's own scripts need its sources, so they wait, and this layer outlives a change of code.
RUN npm ci --include=dev --ignore-scripts && npm rebuild better-sqlite3
COPY . .
RUN npm run prepare && test -f native/build/Release/dtls.node && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/native/build/Release/dtls.node native/build/Release/
COPY --from=build /app/specs specs
COPY --from=build /app/docker/health-check.js docker/
RUN ln -s /app/dist/server/cli/main.js /usr/local/bin/scampi && install -d -o node -g node -m 700 /data
ENV NODE_ENV=production SCAMPI_HOST=0.0.0.0 SCAMPI_DATA_DIR=/data
# The image's "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /data
EXPOSE 8080 5683/udp 5684/udp
HEALTHCHECK --start-period=30s --timeout=10s CMD ["node", "docker/health-check.js"]
ENTRYPOINT ["scampi"]
CMD ["serve"]
